"""Estimating weighted sums of amplitudes, each from a circuit of its own, in shared jobs."""
