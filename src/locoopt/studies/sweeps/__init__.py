"""One scenario, planned for every combination of some settings, fleet limits and seeds."""
