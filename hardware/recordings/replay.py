"""Fresh counts drawn from a recording's rates: many runs for the price of one on the device."""

import warnings
from collections import Counter
from collections.abc import Sequence

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators import Calibration, Estimate
from qcva_pl.estimators.base import Seed, generator
from qcva_pl.estimators.result import totals
from qcva_pl.hardware.recordings.recording import Recording
from qcva_pl.support.checks import whole

OVERDRAWN = (
    "The replay draws more shots at a power than the recording has, so its intervals may claim "
    "more than the counts hold. To use each recorded count once, run `qcva replay --once`, or in "
    "Python SelfCalibrating().infer(recording.rounds)."
)


class ReplaySampler:
    """A sampler that draws binomial counts at the rate recorded for each power.

    The rates are corrected for readout error if the recording has a readout calibration. They
    keep the recording's own sampling error, which no number of replayed shots averages away.

    Args:
        recording: The counts to replay.
        seed: Seeds the draws.
        extrapolate: A ``Calibration``, or an ``Estimate`` with a contrast, whose model supplies
            the powers that were not recorded. An estimate that uses one of them says so.
        warn: Give a ``QcvaWarning``, once, on drawing more shots at a power than were recorded.

    Attributes:
        powers: The powers that estimators may ask for, or None when extrapolating.
        recorded_powers: The powers in the recording.
        source: The label that estimates carry.
        overdrawn: Whether more shots have been drawn at some power, in all, than were recorded.

    Examples:
        >>> from qcva_pl.estimators import Round
        >>> recording = Recording([Round(power=0, shots=1000, good=250), Round(1, 1000, 1000)])
        >>> ReplaySampler(recording, seed=0)(power=1, shots=50)
        50
    """

    def __init__(
        self,
        recording: Recording,
        seed: Seed = None,
        *,
        extrapolate: Calibration | Estimate | None = None,
        warn: bool = True,
    ) -> None:
        if not isinstance(recording, Recording):
            raise InputError(
                f"recording must be a Recording, such as Recording.load(path), not {recording!r}."
            )
        if extrapolate is not None and getattr(extrapolate, "contrast", None) is None:
            raise InputError(
                "extrapolate must be a Calibration, or an Estimate that has a contrast, "
                f"not {extrapolate!r}."
            )
        if not isinstance(warn, bool):
            raise InputError(f"warn must be True or False, not {warn!r}.")
        self.recorded_powers = recording.powers
        self.powers = recording.powers if extrapolate is None else None
        self.source = f"replay of {recording.source or 'a recording'}"
        self.overdrawn = False
        self._warn = warn
        self._shots_left = Counter({power: shots for power, shots, _ in totals(recording.rounds)})
        self._rates = recording.rates
        self._model = extrapolate
        self._rng = generator(seed)

    def __call__(self, power: int, shots: int) -> int:
        """The number of good shots."""
        rate, shots = self._rate(whole("power", power)), whole("shots", shots, least=1)
        self._shots_left[power] -= shots
        if self._shots_left[power] < 0 and not self.overdrawn:
            self.overdrawn = True
            if self._warn:
                warnings.warn(OVERDRAWN, QcvaWarning, stacklevel=2)
        return int(self._rng.binomial(shots, rate))

    def sample_batch(self, requests: Sequence[tuple[int, int]]) -> list[int]:
        """The good shots for each request, counted as one job.

        Args:
            requests: Pairs of a Grover power and its shots.
        """
        return [self(power, shots) for power, shots in requests]

    def _rate(self, power: int) -> float:
        if power in self._rates:
            return self._rates[power]
        if self._model is None or self._model.contrast is None:
            raise InputError(
                f"Power {power} was not recorded; the {self.source} has the powers "
                f"{', '.join(map(str, self._rates))}. Keep to those, or pass extrapolate=."
            )
        return float(self._model.contrast.probability(self._model.amplitude, power))
