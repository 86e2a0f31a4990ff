"""The counts of a checked circuit: how many shots gave each outcome of all its wires.

An outcome's number has the objective wires as its leading bits, and then the checks.
"""

from collections.abc import Mapping

import numpy as np

from qcva_pl.estimators.sampler import Outcomes
from qcva_pl.support.arrays import Floats, Ints

Histogram = Ints
Counts = int | Histogram  # a plain circuit's good shots, or a checked one's histogram


def histogram_of(counts: Mapping[str, int], bits: int) -> Histogram:
    """From the shots of each bit string."""
    histogram = np.zeros(2**bits, dtype=np.int64)
    for outcome, count in counts.items():
        histogram[int(outcome, 2)] = count
    return histogram


def good_shots(counts: Mapping[str, int]) -> int:
    """The shots in which every bit read 1."""
    return sum(int(count) for outcome, count in counts.items() if "0" not in outcome)


def drawn(chances: Floats, shots: int, rng: np.random.Generator) -> Histogram:
    """A histogram of ``shots`` from the outcomes' chances."""
    return rng.multinomial(shots, chances.ravel() / chances.sum())


def good_in(counts: Counts, objective_wires: int) -> int:
    """The good shots of either kind of circuit."""
    return outcomes(counts, objective_wires).good if isinstance(counts, np.ndarray) else counts


def outcomes(histogram: Histogram, objective_wires: int) -> Outcomes:
    """What an estimator reads from a histogram."""
    table = histogram.reshape(2**objective_wires, -1)
    return Outcomes(int(table[-1].sum()), int(table[-1, 0]), int(table[:-1, 0].sum()))
