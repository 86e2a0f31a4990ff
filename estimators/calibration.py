"""The paper's supervised calibration: fit the contrast to counts whose amplitude is known."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qcva_pl.errors import CalibrationError
from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.likelihood import Counts
from qcva_pl.estimators.result import Round, rounds_of_one_circuit
from qcva_pl.support.arrays import Floats, Ints
from qcva_pl.support.checks import number, whole

# Closer to the floor than this, an ideal rate is too small a denominator for a contrast.
_LEAST_SWING = 0.15
_LEAST_POINTS = 3


@dataclass(frozen=True, kw_only=True)
class Readout:
    """How often a measurement reads good, when a bad or a good state was prepared.

    Args:
        good_given_bad: The rate of good readings with every objective wire prepared as 0.
        good_given_good: The same with every objective wire prepared as 1.
    """

    good_given_bad: float
    good_given_good: float

    def __post_init__(self) -> None:
        for field in ("good_given_bad", "good_given_good"):
            object.__setattr__(self, field, number(field, getattr(self, field), least=0, most=1))
        if self.good_given_good - self.good_given_bad < 0.05:
            raise CalibrationError(
                f"The readout reads good {self.good_given_good:.1%} of the time for a good state "
                f"and {self.good_given_bad:.1%} for a bad one: too close to correct, or swapped."
            )

    def mitigate(self, rate: ArrayLike) -> Floats:
        """The rate before readout error, held within [0, 1].

        Args:
            rate: One or more measured rates of good shots.
        """
        span = self.good_given_good - self.good_given_bad
        return np.clip((np.asarray(rate) - self.good_given_bad) / span, 0.0, 1.0)


_PERFECT = Readout(good_given_bad=0.0, good_given_good=1.0)


@dataclass(frozen=True)
class ContrastPoint:
    """The contrast measured at one power, and whether the fit used it."""

    power: int
    contrast: float
    std_error: float
    used: bool


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """A fitted contrast with its standard errors, and the known amplitude that it rests on.

    Args:
        contrast: The fitted noise law.
        amplitude: The true amplitude that the fit was given.
        c0_std_error: The standard error of ``contrast.c0``.
        tau_std_error: That of ``contrast.tau``.
        floor_std_error: That of ``contrast.floor``, or None unless the floor was fitted.
        r_squared: The share of the variance of log contrast that depth explains.
        points: Each power's measured ``contrast``, its ``std_error``, and whether it was ``used``.
    """

    contrast: Contrast
    amplitude: float
    c0_std_error: float
    tau_std_error: float
    floor_std_error: float | None
    r_squared: float
    points: tuple[ContrastPoint, ...]


def supervised_calibration(
    rounds: Iterable[Round],
    amplitude: float,
    *,
    floor: float = 0.5,
    fit_floor: bool = False,
    readout: Readout | None = None,
    max_power: int | None = None,
) -> Calibration:
    """Fit a ``Contrast`` to counts, given their true ``amplitude``.

    A power is used if its ideal rate is at least 0.15 from the floor, and its contrast is below 1
    and two standard errors above 0. Log contrast is then fitted against depth without weights.

    Args:
        rounds: The counts. Those at the same power are pooled.
        amplitude: The true amplitude. ``SelfCalibrating`` needs none.
        floor: The rate of good shots once all contrast is gone.
        fit_floor: Fit the floor to all the powers first, starting from ``floor``.
        readout: Correct the counts for this readout error. The contrast then describes
            corrected counts, such as a replay's.
        max_power: Leave out deeper powers.

    Raises:
        CalibrationError: Too few powers are usable, or the contrast does not decay.

    Examples:
        >>> from qcva_pl.estimators import Contrast, Round, supervised_calibration
        >>> rates = Contrast(tau=40).probability(0.3, range(12))
        >>> rounds = [Round(k, 10_000, round(10_000 * rate)) for k, rate in enumerate(rates)]
        >>> round(supervised_calibration(rounds, amplitude=0.3).contrast.tau)
        40
    """
    amplitude = number("amplitude", amplitude, least=0, most=1)
    floor = number("floor", floor, least=0, most=1)
    deepest = math.inf if max_power is None else whole("max_power", max_power)
    rounds = rounds_of_one_circuit(rounds)
    counts = Counts.of(batch for batch in rounds if batch.power <= deepest)
    powers, depths = counts.powers[:, 0], 2 * counts.powers[:, 0] + 1
    rates, errors = _mitigated(counts, readout or _PERFECT)
    ideal = Contrast().probability(amplitude, powers)
    floor_error = None
    if fit_floor:
        floor, floor_error = _fitted_floor(depths, ideal, rates, errors, floor)

    swing = np.where(np.abs(ideal - floor) < 1e-12, np.nan, ideal - floor)
    contrasts, errors = (rates - floor) / swing, errors / np.abs(swing)
    used = (np.abs(swing) >= _LEAST_SWING) & (contrasts > 2 * errors) & (contrasts < 1)
    if used.sum() < _LEAST_POINTS:
        raise CalibrationError(
            f"Only {used.sum()} of {len(powers)} powers show a usable contrast, and a fit needs "
            f"{_LEAST_POINTS}. Record more powers or shots, or check the amplitude and the floor."
        )
    (slope, intercept), (slope_error, intercept_error), r_squared = _line(
        depths[used], np.log(contrasts[used])
    )
    if slope > -2 * slope_error - 1e-12:
        raise CalibrationError(
            f"The contrast shows no decay: its logarithm has slope {slope:.3g} ± {slope_error:.2g} "
            "in depth. Record deeper powers, or treat the device as noiseless."
        )
    columns = (column.tolist() for column in (powers, contrasts, errors, used))
    return Calibration(
        contrast=Contrast(c0=math.exp(intercept), tau=-1 / slope, floor=floor),
        amplitude=amplitude,
        c0_std_error=math.exp(intercept) * intercept_error,
        tau_std_error=slope_error / slope**2,
        floor_std_error=floor_error,
        r_squared=r_squared,
        points=tuple(ContrastPoint(*row) for row in zip(*columns, strict=True)),
    )


def _mitigated(counts: Counts, readout: Readout) -> tuple[Floats, Floats]:
    """The corrected rate at each power, and its standard error."""
    shots = counts.shots[:, 0]
    raw = counts.good[:, 0] / shots
    # A rate of exactly 0 or 1 is still uncertain by about one shot.
    errors = np.sqrt(np.maximum(raw * (1 - raw), 1 / shots) / shots)
    return readout.mitigate(raw), errors / (readout.good_given_good - readout.good_given_bad)


def _line(x: Ints, y: Floats) -> tuple[list[float], list[float], float]:
    """Least squares: the slope and intercept, their standard errors, and R²."""
    line, unscaled = np.polyfit(x, y, 1, cov="unscaled")
    residual = np.sum((y - np.polyval(line, x)) ** 2)
    errors = np.sqrt(unscaled.diagonal() * residual / (len(x) - 2))
    total = max(np.sum((y - y.mean()) ** 2), 1e-300)
    return line.tolist(), errors.tolist(), float(1 - residual / total)


def _fitted_floor(
    depths: Ints, ideal: Floats, rates: Floats, errors: Floats, start: float
) -> tuple[float, float]:
    """The floor and its standard error, from a weighted fit of the whole model to the rates."""
    from scipy.optimize import least_squares  # slow to import, and needed only here

    if len(depths) < 4:
        raise CalibrationError(f"Fitting the floor needs 4 powers or more, not {len(depths)}.")

    def residuals(parameters: Floats) -> Floats:
        c0, decay, floor = parameters
        return (floor + c0 * np.exp(-decay * depths) * (ideal - floor) - rates) / errors

    fit = least_squares(residuals, [1, 1 / depths.mean(), start], bounds=(0, [np.inf, np.inf, 1]))
    scatter = max(2 * fit.cost / (len(depths) - 3), 1.0)
    return float(fit.x[2]), math.sqrt(scatter * np.linalg.pinv(fit.jac.T @ fit.jac)[2, 2])
