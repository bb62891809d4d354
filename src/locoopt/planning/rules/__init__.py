"""The verifier's checks. Each tests whole arrays, and only words what it finds one breach at a time."""
