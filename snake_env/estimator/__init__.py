"""Error mechanisms, and the pairwise cost that they add up to."""
