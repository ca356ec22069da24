"""How kernels are compiled, vectorized and handed their arrays."""
