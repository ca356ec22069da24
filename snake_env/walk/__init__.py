"""The walk over a chip that Snake and the environments share."""
