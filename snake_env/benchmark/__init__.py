"""Solvers compared on the same processors."""
