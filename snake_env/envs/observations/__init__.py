"""What the environments observe, with the kernels that compute it."""
