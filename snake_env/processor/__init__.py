"""Layouts, the generative model, file formats and importers."""
