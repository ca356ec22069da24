"""Refining a configuration on a device that differs from its characterization."""
