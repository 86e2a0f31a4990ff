"""The QCBM and CRCA as torch modules, with their losses and a fitting loop."""

from qcva_pl.training.fitting import FitResult, fit
from qcva_pl.training.losses import (
    cellwise_error,
    cross_entropy,
    kl_divergence,
    maximum_mean_discrepancy,
    mean_squared_error,
)
from qcva_pl.training.modules import CRCA, QCBM

__all__ = [
    "CRCA",
    "QCBM",
    "FitResult",
    "cellwise_error",
    "cross_entropy",
    "fit",
    "kl_divergence",
    "maximum_mean_discrepancy",
    "mean_squared_error",
]
