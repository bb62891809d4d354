"""What a plan leaves each locomotive with: its km, counters and final place. The readings are the verifier's."""
