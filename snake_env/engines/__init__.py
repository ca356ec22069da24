"""What minimizes a pairwise cost: propagation, annealing, exact steps and SciPy's searches."""
