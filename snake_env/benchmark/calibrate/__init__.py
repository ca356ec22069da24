"""`bench calibrate`: training entries on Calibrate-v0 within a budget, and then testing them."""
