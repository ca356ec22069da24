"""What comes from outside: the error that bad input raises, limits, files and users' code."""
