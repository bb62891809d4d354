"""The gRPC service locoopt.v1: its server, its client, and the conversions between messages and the model."""
