"""GTFS Schedule feeds -> trains, and plans -> feeds with block_id."""
