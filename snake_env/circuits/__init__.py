"""Which gates run together."""
