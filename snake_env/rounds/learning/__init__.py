"""Learning a chip's own estimator from its benchmarks."""
