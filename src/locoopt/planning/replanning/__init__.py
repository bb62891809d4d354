"""Repairs a plan that is under way."""
