"""Gate physics."""
