"""What all the environments share, and playing a policy in one."""
