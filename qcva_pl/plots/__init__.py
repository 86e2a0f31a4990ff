"""Pictures of results and studies. Each function draws on ``ax``, or a new figure, and returns it.

Examples:
    >>> from qcva_pl import plots
    >>> ax = plots.exposure_profile(qcva_pl.run())
    >>> ax.figure.savefig("exposure.png")
"""

from qcva_pl.plots.accuracy import error_against_cnots, grid_convergence, scenarios
from qcva_pl.plots.counts import contrast, convergence
from qcva_pl.plots.estimation import calibration, error_curves, final_errors
from qcva_pl.plots.fault_tolerant import break_even_rate, time_against_tolerance
from qcva_pl.plots.fits import circuit_fit, loss_curve
from qcva_pl.plots.results import error_budget, exposure_profile
from qcva_pl.plots.training import layer_depth, noisy_training

__all__ = [
    "break_even_rate",
    "calibration",
    "circuit_fit",
    "contrast",
    "convergence",
    "error_against_cnots",
    "error_budget",
    "error_curves",
    "exposure_profile",
    "final_errors",
    "grid_convergence",
    "layer_depth",
    "loss_curve",
    "noisy_training",
    "scenarios",
    "time_against_tolerance",
]
