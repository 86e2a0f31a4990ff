"""What an estimator sees of a sampler: the powers that it may run, and the shots it may buy."""

import math
from typing import Any

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.purchases import PartLedger, Purchases
from qcva_pl.estimators.result import Round
from qcva_pl.estimators.sampler import CountFunction, OneCircuit, Request
from qcva_pl.support.arrays import Ints
from qcva_pl.support.checks import whole


class Run:
    """An estimator's access to a sampler: it buys shots within the limits, and keeps the counts.

    ``Estimator.estimate`` makes one and hands it to ``Estimator.beliefs``.

    Args:
        sampler: A callable ``(power, shots) -> good``.
        max_queries: The most uses of A or its inverse.
        max_power: The deepest Grover power allowed.
        max_shots: The most shots in all.
        max_jobs: The most calls to the sampler.

    Attributes:
        sampler: The sampler, for its attributes. Shots are bought through ``sample`` alone.
        noisy: Whether the sampler says that its gates are faulty.
    """

    ledger: PartLedger
    sampler: Any
    noisy: bool

    def __init__(
        self,
        sampler: CountFunction,
        max_queries: int,
        max_power: int | None = None,
        max_shots: int | None = None,
        max_jobs: int | None = None,
    ) -> None:
        purchases = Purchases(OneCircuit(sampler))
        self._open(PartLedger(purchases, 0, max_queries, max_shots, max_jobs), max_power)

    def _open(self, ledger: PartLedger, max_power: int | None) -> None:
        self.ledger, self.sampler = ledger, ledger.sampler.part(ledger.part)
        self.noisy = bool(getattr(self.sampler, "noisy", False))
        self._max_power, self._available = max_power, _available_powers(self.sampler)

    @property
    def rounds(self) -> list[Round]:
        """Every batch bought so far, in order."""
        return self.ledger.rounds

    @property
    def queries(self) -> int:
        """The queries spent so far."""
        return self.ledger.queries

    @property
    def shots(self) -> int:
        """The shots taken so far, at all powers."""
        return self.ledger.shots

    @property
    def good(self) -> int:
        """How many of those shots were good."""
        return self.ledger.good

    @property
    def queries_left(self) -> int:
        """The queries that ``max_queries`` still allows."""
        return self.ledger.queries_left

    @property
    def limit(self) -> str | None:
        """The name of the limit that has been reached, once one has."""
        return self.ledger.limit

    @property
    def max_power(self) -> int:
        """The deepest power that the settings and the sampler allow."""
        # Stored rounds may have gone beyond the budget, and their powers must stay allowed.
        budget = max(self.ledger.max_queries, self.queries)
        deepest = budget // 2 if self._max_power is None else self._max_power
        if self._available is None:
            return deepest
        return int(self._available[self._available <= deepest][-1])

    @property
    def expected_contrast(self) -> Contrast | None:
        """The noise that the device's calibration predicts, if the sampler knows it."""
        return self._known("expected_contrast", None)

    @property
    def keeps_signal(self) -> bool:
        """Whether the sampler knows, other than from the counts, that noise leaves a signal."""
        return self._known("keeps_signal", False)

    @property
    def noise_epoch(self) -> int:
        """How often the circuit had moved to other qubits when the last counts were taken."""
        return self._known("noise_epoch", 0)

    def affordable_power(self, shots: int) -> float:
        """The deepest power at which a batch is within the budget; negative if there is none.

        Args:
            shots: The size of the batch.
        """
        return (self.queries_left / shots - 1) / 2

    def stop(self, reason: str) -> None:
        """End the run with the next belief.

        Args:
            reason: The estimate's ``stop_reason``, unless it converged or met a limit first.
        """
        self.ledger.limit = self.limit or reason

    def powers(self, least: float, most: float, count: int = 256) -> Ints:
        """The powers in a range that ``max_power`` and the sampler allow, ascending.

        Args:
            least: The shallowest power wanted.
            most: The deepest.
            count: If there are more powers than this, they are thinned out.
        """
        low, high = math.ceil(max(least, 0)), math.floor(min(most, self.max_power))
        if self._available is None:
            return low + _spread(high - low + 1, count)
        inside = self._available[(self._available >= low) & (self._available <= high)]
        return inside[_spread(len(inside), count)]

    def sample(self, *requests: tuple[int, int]) -> list[Round]:
        """Buy as much of the requests as the limits allow, in one job if the sampler can.

        Args:
            *requests: Pairs ``(power, shots)``.

        Returns:
            The new rounds. At a limit they have fewer shots than were asked for, or are missing.
            A resumed run first gets its stored rounds, with the shots that they have.
        """
        part = self.ledger.part
        wanted = [Request(part, whole("power", k), whole("shots", n)) for k, n in requests]
        for power in (request.power for request in wanted):
            if not len(self.powers(power, power)):
                raise InputError(
                    f"The estimator asked for power {power}, which max_power or the sampler rules "
                    "out. Choose among run.powers(least, most)."
                )
        return self.ledger.sample(wanted)

    def _known(self, name: str, default: Any) -> Any:
        value = getattr(self.sampler, name, default)
        return value(0) if callable(value) else value


class PartRun(Run):
    """The run of one part of a sampler, whose ledger holds its limits."""

    def __init__(self, ledger: PartLedger, max_power: int | None) -> None:
        self._open(ledger, max_power)


def _available_powers(sampler: object) -> Ints | None:
    offered = getattr(sampler, "powers", None)
    if offered is None:
        return None
    powers = sorted({whole("each of the sampler's powers", power) for power in offered})
    if 0 not in powers:
        raise InputError(
            f"The sampler offers the powers {powers}, but estimation must start at power 0: "
            "without it, several amplitudes give the same counts."
        )
    return np.array(powers, dtype=np.int64)


def _spread(size: int, count: int) -> Ints:
    """At most ``count`` indices below ``size``: the last ones, and others spread evenly."""
    if size <= count:
        return np.arange(max(size, 0))
    last = count // 2
    evenly = np.linspace(0, size - last - 1, count - last).astype(np.int64)
    return np.concatenate([evenly, np.arange(size - last, size)])
