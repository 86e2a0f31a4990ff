"""From a book and a tolerance to an arithmetic oracle, with the error of each rounding."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcva_pl.arithmetic.integrand import Integrand, Points, sample_size
from qcva_pl.arithmetic.losses import date_losses
from qcva_pl.arithmetic.mixture import choose_mixture
from qcva_pl.arithmetic.oracle import ArithmeticOracle
from qcva_pl.arithmetic.precision import MAX_DRIVER_BITS, choose_bits
from qcva_pl.arithmetic.survey import survey
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance.case import Case
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats

# Shares of the tolerance. The rest is left for the estimator.
_CEILING_SHARE, _ROUNDING_SHARE = 0.12, 0.63
# The bit simulation's standard error, which must not pass for an error of the circuit.
SIMULATION_SHARE = 0.1
_SURVEY_POINTS, _MIN_SURVEY_POINTS, _AXES_POINTS = 2**16, 2**11, 2**14


@dataclass(frozen=True, eq=False)
class Design:
    """An arithmetic oracle whose amplitude, times ``scale``, approximates the CVA.

    Args:
        oracle: The circuit.
        scale: The CVA at an amplitude of 1.
        bits: The bits chosen for each rounding. Each driver has its own, the most important first.
        errors: Each rounding's estimated error, as a share of the CVA.
        cellwise_error: That of the roundings after the drivers', with no credit for cancellation.
        on_nodes: Each date's part of the CVA before those roundings, with the drivers on nodes.
        on_nodes_std_error: The relative standard error of their sum.
    """

    oracle: ArithmeticOracle
    scale: float
    bits: dict[str, Any]
    errors: dict[str, float]
    cellwise_error: float
    on_nodes: Floats
    on_nodes_std_error: float


def design_for(
    case: Case,
    tolerance: float,
    qubits: int | Sequence[int] | None = None,
    seed: int = 0,
    interpolate: bool = True,
) -> Design | None:
    """Build the oracle, or return None if no date has any exposure.

    Args:
        case: The book.
        tolerance: The relative error to stay within.
        qubits: Bits for every driver, or for each, in place of those that the tolerance chooses.
        seed: Fixes the samples on which the errors are measured.
        interpolate: Whether look-ups may interpolate. False is for measuring what that saves.
    """
    rng, losses = np.random.default_rng(seed), date_losses(case)
    each = max(_SURVEY_POINTS >> (len(losses) - 1).bit_length(), _MIN_SURVEY_POINTS)
    surveys = [found for loss in losses if (found := survey(loss, each, rng))]
    if not surveys:
        return None
    mixture = choose_mixture(surveys, _CEILING_SHARE * tolerance)
    integrand = Integrand.of(mixture)
    _, forms, drivers = integrand.loadings.shape
    integrand, effects = integrand.on_principal_axes(
        Points.draw(mixture.size, drivers, _AXES_POINTS, rng)
    )
    # Sampling noise counts as error, so a tighter tolerance or more drivers need more points.
    size = sample_size(max(2**14, 150 * drivers**0.75 / tolerance), forms)
    program, driver_bits, roundings = choose_bits(
        integrand,
        effects,
        Points.draw(mixture.size, drivers, size, rng),
        _ROUNDING_SHARE * tolerance,
        None if qubits is None else _checked_qubits(qubits, drivers),
        interpolate,
    )
    dates = np.array([each.loss.date for each in mixture.surveys])[integrand.dates]
    on_nodes = np.bincount(dates[roundings.points.scenarios], roundings.on_nodes, len(case.dates))
    errors = {"ceiling": mixture.error} | roundings.errors
    if (total := sum(errors.values())) > tolerance:
        largest = max(errors, key=errors.__getitem__)
        warnings.warn(
            f"The arithmetic circuit's errors add up to {total:.2%}, beyond the tolerance of "
            f"{tolerance:.2%}. The largest is that of its {largest}, {errors[largest]:.2%}.",
            QcvaWarning,
            stacklevel=2,
        )
    return Design(
        ArithmeticOracle(program.circuit(), SIMULATION_SHARE * tolerance, seed),
        mixture.scale,
        {"scenario": mixture.size.bit_length() - 1, "drivers": list(driver_bits)} | roundings.bits,
        errors,
        roundings.cellwise_error,
        mixture.scale * on_nodes / len(roundings.on_nodes),
        roundings.points.mean(roundings.on_nodes)[1] / roundings.amplitude,
    )


def _checked_qubits(qubits: int | Sequence[int], drivers: int) -> tuple[int, ...]:
    given = list(qubits) if isinstance(qubits, Sequence | np.ndarray) else [qubits] * drivers
    if len(given) != drivers:
        raise InputError(f"qubits must be one number or {drivers}, one a driver, not {qubits}.")
    return tuple(
        checks.whole("qubits", bits, 0 if place else 1, MAX_DRIVER_BITS)
        for place, bits in enumerate(given)
    )
