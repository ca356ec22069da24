"""What every part needs: errors and files, arrays and seeds, kernels, and tables."""
