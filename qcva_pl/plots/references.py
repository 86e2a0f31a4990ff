"""A picture of how the device did on reference circuits."""

import numpy as np
from matplotlib.axes import Axes

from qcva_pl.estimators import Estimate
from qcva_pl.plots.style import BLUE, GREEN, GREY, as_integers, axes, with_legend
from qcva_pl.results.references import reference_rows


def reference_rates(estimate: Estimate, ax: Axes | None = None) -> Axes:
    """One part's good shots among the clean beside the known share, and its clean shots."""
    ax = axes(ax, "Grover power k", "Share of shots")
    rows = reference_rows(estimate)
    powers, ideal, rates, errors, clean = np.transpose(
        [(r.power, r.ideal_rate, r.rate, r.std_error, r.clean / r.shots) for r in rows]
    )
    ax.bar(powers, clean, 0.5, color=GREEN, alpha=0.2, lw=0, label="Clean, of all shots")
    ax.plot(powers, ideal, "s", ms=9, mfc="none", color=GREY, label="Good, known without noise")
    ax.errorbar(powers, rates, errors, fmt="o", ms=4, color=BLUE, label="Good, of clean shots")
    ax.set(xlim=(-0.7, powers.max() + 0.7), ylim=(-0.04, 1.04))
    as_integers(ax.xaxis)
    return with_legend(ax, columns=2)
