"""Time-space networks and their flows: exact plans, bounds, and starts for the search."""
