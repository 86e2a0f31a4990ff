"""Comparisons and the paper's studies, as DataFrames, for any book, oracle or recording.

Each takes ``workers=Workers(...)`` to run in parallel, on a cluster, or so that it can resume.
"""

from qcva_pl.circuits.validation import validation_oracle
from qcva_pl.studies.accuracy import error_against_cnots, error_budget, grid_convergence
from qcva_pl.studies.books import random_case
from qcva_pl.studies.calibration import contrast_calibration
from qcva_pl.studies.comparison import compare
from qcva_pl.studies.estimation import estimator_runs
from qcva_pl.studies.portfolio import price_books
from qcva_pl.studies.reproduction import reproduce
from qcva_pl.studies.sizes import resource_table
from qcva_pl.studies.statistics import error_curves, estimator_summary, scaling_exponents
from qcva_pl.studies.stress import scenarios
from qcva_pl.studies.training import layer_depth, noisy_training, training_fits
from qcva_pl.studies.workers import Workers

__all__ = [
    "Workers",
    "compare",
    "contrast_calibration",
    "error_against_cnots",
    "error_budget",
    "error_curves",
    "estimator_runs",
    "estimator_summary",
    "grid_convergence",
    "layer_depth",
    "noisy_training",
    "price_books",
    "random_case",
    "reproduce",
    "resource_table",
    "scaling_exponents",
    "scenarios",
    "training_fits",
    "validation_oracle",
]
