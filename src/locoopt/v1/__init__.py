"""The messages and stubs of the gRPC service. `make proto` generates them from proto/locoopt/v1."""
