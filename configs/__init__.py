"""Processor families, estimator weights and training runs, as TOML."""
