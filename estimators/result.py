"""What every estimator returns."""

from collections.abc import Iterable
from dataclasses import dataclass

from qcva_pl.errors import InputError
from qcva_pl.estimators.contrast import Contrast
from qcva_pl.support.checks import whole

Interval = tuple[float, float]

MISFIT = (
    "MODEL MISFIT: the counts contradict the noise model, or a Grover step leaves too little "
    "signal. Do not trust the interval."
)


@dataclass(frozen=True)
class Round:
    """A batch of shots at one Grover power, and how many of them were good.

    Args:
        power: The number k of Grover steps after A.
        shots: How often that circuit was run.
        good: How many of the shots read 1 on every objective wire.
    """

    power: int
    shots: int
    good: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "power", whole("power", self.power))
        object.__setattr__(self, "shots", whole("shots", self.shots, least=1))
        object.__setattr__(self, "good", whole("good", self.good, most=self.shots))

    @property
    def queries(self) -> int:
        """Uses of A or its inverse: 2k + 1 a shot."""
        return (2 * self.power + 1) * self.shots


@dataclass(frozen=True)
class PartRound(Round):
    """A round of a split run, which says whose circuit it is."""

    part: int


@dataclass(frozen=True)
class CheckedRound(Round):
    """A round in which every wire was read, after the loader had been undone.

    Args:
        clean_good: The good shots in which every other wire read 0.
        clean_bad: The same among the shots that were not good.
        reference: The known amplitude, if the round is of a reference circuit.
    """

    clean_good: int
    clean_bad: int
    reference: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        whole("clean_good", self.clean_good, most=self.good)
        whole("clean_bad", self.clean_bad, most=self.shots - self.good)


@dataclass(frozen=True)
class ReferenceCheck:
    """How a device did on its reference circuits, whose amplitudes are known.

    Attributes:
        shift: The error that the device is estimated to make in the amplitude, by turning every
            Grover step a little too far or not far enough. The estimate is corrected for it.
        shift_std: The standard deviation of that, which the interval includes.
        chance_of_shift: The posterior probability that the device has such coherent errors.
    """

    shift: float
    shift_std: float
    chance_of_shift: float


def reaching_the_ends(low: float, high: float) -> Interval:
    """An equal-tailed interval, taken to 0 or 1 if it is close: its tails never get there."""
    near = 0.05 * (high - low)
    return (0.0 if low < near else low), (1.0 if 1 - high < near else high)


def rounds_of_one_circuit(rounds: Iterable[object]) -> tuple[Round, ...]:
    """Check rounds that are to be pooled, which would be meaningless across amplitudes."""
    checked = []
    for batch in rounds:
        if not isinstance(batch, Round):
            raise InputError(f"rounds must hold Round objects, not {batch!r}.")
        if getattr(batch, "reference", None) is not None:
            raise InputError(f"rounds must not hold a reference circuit's counts, as in {batch!r}.")
        checked.append(batch)
    if len(parts := {batch.part for batch in checked if isinstance(batch, PartRound)}) > 1:
        raise InputError(
            f"rounds come from {len(parts)} circuits of a split run, each with its own amplitude. "
            "Give those of one of result.part_estimates, or run with split=False."
        )
    return tuple(checked)


def totals(rounds: Iterable[Round]) -> list[tuple[int, int, int]]:
    """Each power with all its shots and good shots, shallowest first."""
    sums: dict[int, tuple[int, int]] = {}
    for batch in rounds:
        shots, good = sums.get(batch.power, (0, 0))
        sums[batch.power] = (shots + batch.shots, good + batch.good)
    return [(power, *sums[power]) for power in sorted(sums)]


def pool(rounds: Iterable[Round]) -> tuple[Round, ...]:
    """One round per power with all the shots taken there, shallowest first."""
    return tuple(Round(*row) for row in totals(rounds))


@dataclass(frozen=True)
class Belief:
    """What an estimator holds after a step.

    Args:
        amplitude: The estimate, from 0 to 1.
        interval: Its lower and upper bounds, from 0 to 1, at the estimator's level.
        contrast: The noise that was inferred, if the estimator learns it.
        model_fits: The estimator's own verdict on its model, if it has one.
        provisional: If True, the run goes on however narrow the interval is.
        reference_check: What reference circuits have shown, if any were run.
    """

    amplitude: float
    interval: Interval
    contrast: Contrast | None = None
    model_fits: bool | None = None
    provisional: bool = False
    reference_check: ReferenceCheck | None = None

    def __post_init__(self) -> None:
        low, high = self.interval
        if not (0 <= self.amplitude <= 1 and 0 <= low <= high <= 1):
            raise InputError(
                "A Belief needs an amplitude and an ascending interval from 0 to 1, not "
                f"{self.amplitude} and ({low}, {high})."
            )


@dataclass(frozen=True)
class Step:
    """The estimate as it stood after a number of queries.

    Args:
        queries: Uses of A or its inverse until then.
        amplitude: The estimate.
        interval: Its interval.
    """

    queries: int
    amplitude: float
    interval: Interval


@dataclass(frozen=True, repr=False, kw_only=True)
class Estimate:
    """An estimated amplitude, with all that it cost.

    Args:
        estimator: The estimator's name.
        amplitude: The probability that A prepares a good state.
        interval: A credible or confidence interval for it, at level 1 − ``alpha``.
        alpha: The chance that the interval may miss.
        rounds: Every batch of the circuit itself, in order. In a split run, each has a ``part``.
        trajectory: The estimate after each step.
        jobs: Calls to the sampler. One ``sample_batch`` is one job.
        stop_reason: ``converged``, ``max_queries``, ``max_shots``, ``max_jobs``,
            ``max_seconds``, ``noise_limit``, ``no_exposure`` (there was nothing to sample) or
            ``finished`` (the estimator had no more to ask); or, on the estimate that an exception
            carries, ``interrupted`` or ``error``.
        model_fits: Whether the counts agree with the noise model, or None if they cannot tell.
            When False, the interval cannot be trusted.
        contrast: The noise model that was given or inferred, if any.
        source: Where the sampler says that its counts come from.
        extrapolated: Whether any count came from a model rather than from a recorded power.
        references: The batches of reference circuits, each with its known amplitude as
            ``reference``. They are not among ``rounds``, but count in ``queries`` and ``shots``.
        reference_check: What they showed: the ``shift`` of the amplitude that was corrected for,
            its ``shift_std``, and the ``chance_of_shift``.
    """

    estimator: str
    amplitude: float
    interval: Interval
    alpha: float
    rounds: tuple[Round, ...]
    trajectory: tuple[Step, ...]
    jobs: int
    stop_reason: str
    model_fits: bool | None = None
    contrast: Contrast | None = None
    source: str | None = None
    extrapolated: bool = False
    references: tuple[CheckedRound, ...] = ()
    reference_check: ReferenceCheck | None = None

    @property
    def queries(self) -> int:
        """Uses of A or its inverse."""
        return sum(batch.queries for batch in (*self.rounds, *self.references))

    @property
    def shots(self) -> int:
        """Shots at all powers."""
        return sum(batch.shots for batch in (*self.rounds, *self.references))

    @property
    def max_power(self) -> int:
        """The deepest Grover power that was run."""
        return max((batch.power for batch in (*self.rounds, *self.references)), default=0)

    def __repr__(self) -> str:
        low, high = self.interval
        flags = "MODEL MISFIT, " * (self.model_fits is False) + "extrapolated, " * self.extrapolated
        return (
            f"Estimate({flags}amplitude={self.amplitude:.7g}, interval=({low:.7g}, {high:.7g}), "
            f"queries={self.queries}, stop_reason={self.stop_reason!r})"
        )

    def __str__(self) -> str:
        low, high = self.interval
        lines = [
            f"amplitude  {self.amplitude:.7g}",
            f"interval   [{low:.7g}, {high:.7g}] at {100 * (1 - self.alpha):g}%",
            f"estimator  {self.estimator} ({self.stop_reason})",
            f"cost       {self.queries:,} queries, {self.shots:,} shots, {self.jobs:,} jobs, "
            f"powers up to {self.max_power:,}",
        ]
        if noise := self.contrast:
            lines.append(
                f"contrast   c0 {noise.c0:.4g}, tau {noise.tau:.4g}, floor {noise.floor:.4g}"
            )
        if self.source:
            lines.append(f"source     {self.source}")
        if self.extrapolated:
            lines.insert(0, "EXTRAPOLATED: some counts come from a model, not from the recording.")
        if self.model_fits is False:
            lines.insert(0, MISFIT)
        return "\n".join(lines)
