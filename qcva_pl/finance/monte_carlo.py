"""The classical benchmark: CVA and exposure profiles by randomised quasi-Monte Carlo."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.finance.drivers import find_drivers
from qcva_pl.finance.sobol import SobolNormals
from qcva_pl.finance.valuation import Valuation
from qcva_pl.support import checks, limits
from qcva_pl.support.arrays import Floats
from qcva_pl.support.display import html_table, text_table

FORMAT_VERSION = 1
REPLICATES = 16
_PATHS = 2**17
# Paths × dates × assets: some ten seconds of work.
_MOST_REFERENCE_PRICES = 2**27
# A quantile needs its sample in memory, so it stops growing here.
_MOST_QUANTILE_POINTS = 2**20


@dataclass(frozen=True, eq=False, repr=False)
class ClassicalResult:
    """A Monte Carlo CVA, with the undiscounted exposure at each date.

    ``contributions`` is each date's part of the CVA, and ``paths`` counts the points at one date.
    """

    cva: float
    std_error: float
    dates: Floats
    expected_exposure: Floats
    potential_future_exposure: Floats
    contributions: Floats
    quantile: float
    paths: int

    def to_dict(self) -> dict[str, Any]:
        """The document that ``qcva classical --json`` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "cva": {"reference": self.cva, "reference_std_error": self.std_error},
            "profile": {
                "dates": self.dates.tolist(),
                "expected_exposure": self.expected_exposure.tolist(),
                "potential_future_exposure": self.potential_future_exposure.tolist(),
                "contributions": self.contributions.tolist(),
                "quantile": self.quantile,
            },
            "paths": self.paths,
        }

    def __repr__(self) -> str:
        return f"{self._headline()}\n\n{text_table(self._profile())}"

    def _repr_html_(self) -> str:
        return html_table(self._profile(), caption=self._headline())

    def _headline(self) -> str:
        return (
            f"Monte Carlo CVA {self.cva:,.7g}, standard error {self.std_error:.2g} "
            f"({self.paths:,} paths a date)"
        )

    def _profile(self) -> dict[str, Floats]:
        return {
            "Years": self.dates,
            "Expected exposure": self.expected_exposure,
            f"PFE {100 * self.quantile:g}%": self.potential_future_exposure,
            "Part of CVA": self.contributions,
        }


def classical_cva(
    case: Case,
    *,
    paths: int = _PATHS,
    quantile: float = 0.95,
    seed: int = 0,
    progress: bool = False,
) -> ClassicalResult:
    """Estimate the CVA from ``paths`` points a date, rounded up to a power of two.

    The CVA is a sum of one expectation a date, so each date is reached by a single exact step.
    Half the points are aimed at the exposure, which keeps remote exposure accurate. The
    standard error comes from independent replicates, and memory does not grow with ``paths``.
    ``quantile`` is the level of the potential future exposure.
    """
    if not isinstance(case, Case):
        raise InputError(
            f"Monte Carlo needs a case, with a market and trades, not {type(case).__name__}."
        )
    paths = checks.whole("paths", paths, least=1, most=limits.MOST_PATHS)
    quantile = checks.number("quantile", quantile, above=0, below=1)
    points = max(2 ** (paths - 1).bit_length() // (2 * REPLICATES), 1)
    rng = np.random.default_rng(checks.whole("seed", seed))
    normals = SobolNormals(len(case.market.assets), rng)

    expected, potential = np.zeros((len(case.dates), REPLICATES)), np.zeros(len(case.dates))
    dates = tqdm(case.dates, "Monte Carlo", unit="date", disable=not progress, leave=False, delay=1)
    for step, date in enumerate(dates):
        expected[step], sample = _exposures(case, date, normals, points)
        potential[step] = np.quantile(sample, quantile, method="hazen")
    parts = case.loss_weights[:, None] * expected
    return ClassicalResult(
        cva=float(parts.sum(axis=0).mean()),
        std_error=float(parts.sum(axis=0).std(ddof=1) / np.sqrt(REPLICATES)),
        dates=np.array(case.dates),
        expected_exposure=expected.mean(axis=1),
        potential_future_exposure=potential,
        contributions=parts.mean(axis=1),
        quantile=quantile,
        paths=2 * REPLICATES * points,
    )


def reference_cva(case: Case, precision: float, seed: int, progress: bool) -> ClassicalResult:
    """``classical_cva`` with paths enough for a relative standard error, within bounded work."""
    paths, cost = _PATHS, len(case.dates) * len(case.market.assets)
    while True:
        result = classical_cva(case, paths=paths, seed=seed, progress=progress)
        paths *= 4
        if result.std_error <= precision * result.cva or paths * cost > _MOST_REFERENCE_PRICES:
            return result


def _exposures(
    case: Case, date: float, normals: SobolNormals, points: int
) -> tuple[Floats, Floats]:
    """Each replicate's mean exposure, and an unweighted sample of exposures."""
    valuation = Valuation(case, date)
    drivers = find_drivers(case.market, date, valuation, normals)
    totals = np.zeros(REPLICATES)
    sample: list[Floats] = []
    for block in normals.side_by_side(points, REPLICATES):
        z, weights = drivers.mixture(block, block)
        exposure = valuation.exposure(drivers.log_prices(z))
        totals += (weights * exposure).reshape(2, REPLICATES, -1).sum(axis=(0, 2))
        if len(sample) * block.shape[1] < _MOST_QUANTILE_POINTS:
            sample.append(exposure[: block.shape[1]].copy())
    return totals / (2 * points), np.concatenate(sample)
