"""The search for the cases that no flow solves exactly."""
