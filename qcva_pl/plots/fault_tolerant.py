"""When would a fault-tolerant machine pay? Times and clock rates against the tolerance."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from qcva_pl.plots.style import BLUE, GREY, ORANGE, as_percent, axes, with_legend

if TYPE_CHECKING:
    from qcva_pl.arithmetic.cost import FaultTolerantCost


def time_against_tolerance(costs: "Sequence[FaultTolerantCost]", ax: Axes | None = None) -> Axes:
    """The assumed machine's time for one CVA, and the classical engine's measured time.

    Args:
        costs: ``fault_tolerant_cost`` of one book at several tolerances.
        ax: Where to draw. By default, a new figure.
    """
    costs = sorted(costs, key=lambda cost: cost.tolerance)
    ax = axes(ax, "Tolerance", "Seconds for one CVA")
    seconds = [cost.hours and 3600 * cost.hours for cost in costs]
    _line(ax, costs, seconds, "Assumed machine (modelled)", BLUE, "o")
    classical = [cost.classical_seconds for cost in costs]
    _line(ax, costs, classical, "Sobol, one core (measured)", GREY, "X")
    return _finish(ax, costs)


def break_even_rate(costs: "Sequence[FaultTolerantCost]", ax: Axes | None = None) -> Axes:
    """The logical clock rate that would equal the classical time, and the assumed machine's.

    Args:
        costs: ``fault_tolerant_cost`` of one book at several tolerances.
        ax: Where to draw. By default, a new figure.
    """
    costs = sorted(costs, key=lambda cost: cost.tolerance)
    ax = axes(ax, "Tolerance", "Logical Toffolis a second")
    _line(ax, costs, [cost.machine_hz for cost in costs], "Assumed machine (modelled)", BLUE, "o")
    _line(ax, costs, [cost.break_even_hz for cost in costs], "Needed to break even", ORANGE, "s")
    return _finish(ax, costs)


def _line(
    ax: Axes,
    costs: "Sequence[FaultTolerantCost]",
    values: Sequence[float | None],
    label: str,
    color: str,
    marker: str,
) -> None:
    known = [value for value in values if value is not None]
    if len(known) == len(costs):
        ax.loglog([cost.tolerance for cost in costs], known, label=label, c=color, marker=marker)


def _finish(ax: Axes, costs: "Sequence[FaultTolerantCost]") -> Axes:
    ax.set_xticks([cost.tolerance for cost in costs])
    as_percent(ax.xaxis)
    ax.xaxis.set_inverted(True)
    return with_legend(ax, columns=2)
