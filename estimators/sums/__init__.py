"""Estimating a weighted sum of amplitudes, each from a circuit of its own, in shared jobs."""

from qcva_pl.estimators.sums.estimate import SumEstimate, estimate_sum, max_jobs

__all__ = ["SumEstimate", "estimate_sum", "max_jobs"]
