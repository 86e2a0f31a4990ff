"""How the device did on a run's reference circuits, whose amplitudes are known."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcva_pl.estimators import Contrast, Estimate


@dataclass(frozen=True)
class ReferenceRow:
    """All the shots of one reference circuit at one power.

    Attributes:
        amplitude: The circuit's known amplitude.
        clean: The shots in which every wire but the objective read 0.
        clean_good: The good ones among those.
    """

    amplitude: float
    power: int
    shots: int
    clean: int
    clean_good: int

    @property
    def ideal_rate(self) -> float:
        """The share of good shots on a device with no noise."""
        return float(Contrast().probability(self.amplitude, self.power))

    @property
    def rate(self) -> float:
        """The share of good shots among the clean, or NaN if there are none."""
        return self.clean_good / self.clean if self.clean else math.nan

    @property
    def std_error(self) -> float:
        """That of ``rate``. Laplace's rule keeps it above 0 when all the shots agree."""
        rate = (self.clean_good + 1) / (self.clean + 2)
        return math.sqrt(rate * (1 - rate) / self.clean) if self.clean else math.nan


def reference_rows(estimate: Estimate) -> list[ReferenceRow]:
    """One part's reference rounds, pooled by amplitude and power."""
    sums: dict[tuple[float, int], Any] = defaultdict(int)
    for batch in estimate.references:
        assert batch.reference is not None, "a reference round has a known amplitude"
        counts = batch.shots, batch.clean_good + batch.clean_bad, batch.clean_good
        sums[batch.reference, batch.power] += np.array(counts)
    return [ReferenceRow(*circuit, *sums[circuit].tolist()) for circuit in sorted(sums)]


def references_document(estimate: Estimate, scale: float) -> dict[str, Any] | None:
    """What the references cost and showed. ``scale`` is the CVA of an amplitude of 1."""
    if not estimate.references:
        return None
    check = estimate.reference_check
    return {
        "queries": sum(batch.queries for batch in estimate.references),
        "shots": sum(batch.shots for batch in estimate.references),
        "shift": check and check.shift,
        "shift_std": check and check.shift_std,
        "chance_of_shift": check and check.chance_of_shift,
        "cva_shift": check and scale * check.shift,
        "cva_shift_std": check and scale * check.shift_std,
    }
