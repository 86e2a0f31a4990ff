"""``qcva resources --preset arithmetic``: the cost of a CVA on a fault-tolerant machine."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qcva_pl.cli import common, devices
from qcva_pl.errors import InputError
from qcva_pl.support.display import titled

if TYPE_CHECKING:
    from qcva_pl.arithmetic.cost import FaultTolerantCost
    from qcva_pl.constructions.settings import Settings
    from qcva_pl.finance.case import Case

FORMAT_VERSION = 1
_ASSUMPTIONS = ("confidence", "error_rate", "gate_ns", "measurement_ns", "failure_rate")
_PLOTTED_TOLERANCES = (0.1, 0.03, 0.01, 0.003, 0.001)
_PICTURE_FORMATS = (".png", ".svg", ".pdf")


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("fault-tolerant cost, with --preset arithmetic").add_argument
    add("--confidence", type=float, metavar="P", help="of both methods' intervals (default: 0.9)")
    add("--error-rate", type=float, metavar="P", help="of a physical gate (default: 0.001)")
    add("--gate-ns", type=int, metavar="NS", help="a physical gate's time (default: 50)")
    add("--measurement-ns", type=int, metavar="NS", help="a measurement's time (default: 100)")
    add("--failure-rate", type=float, metavar="P", help="of the deepest circuit (default: 0.01)")
    add("--sweep", type=_tolerances, metavar="T,T", help="also cost these tolerances")
    add(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw times and clock rates against the tolerance (default sweep: 0.1 to 0.001)",
    )


def refuse_options(options: argparse.Namespace) -> None:
    """Another preset has no use for these flags."""
    for name in (*_ASSUMPTIONS, "sweep", "plot"):
        if getattr(options, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} needs --preset arithmetic.")


def report(book: Any, settings: "Settings", options: argparse.Namespace) -> None:
    """Print the cost at the tolerance, and at those of the sweep."""
    from dataclasses import replace

    from tqdm import tqdm

    from qcva_pl.pipeline.fault_tolerant import fault_tolerant_cost
    from qcva_pl.reports.fault_tolerant import cost_text, power_rows, sweep_text, verdict

    for name in ("backend", "layout", "qasm"):
        if getattr(options, name) is not None:
            raise InputError(f"--{name} is for today's processors, not for --preset arithmetic.")
    if options.plot:
        _check_picture(options.plot)
    others = options.sweep or (_PLOTTED_TOLERANCES if options.plot else ())
    tolerances = {replace(settings, tolerance=each).tolerance for each in others}
    given = devices.given(options, _ASSUMPTIONS)
    costs = {
        tolerance: fault_tolerant_cost(
            book, tolerance=tolerance, qubits=settings.qubits, seed=settings.seed, **given
        )
        for tolerance in tqdm(
            sorted({settings.tolerance, *tolerances}, reverse=True),
            "Building and checking",
            unit="circuit",
            disable=not common.show_progress(),
            leave=False,
        )
    }
    cost, sweep = costs[settings.tolerance], list(costs.values())
    dva = _dva_cost(book, settings, given)
    if options.json:
        document = {"format_version": FORMAT_VERSION, "name": book.name, "preset": "arithmetic"}
        document |= {"qubits": cost.logical_qubits, "rows": power_rows(cost, options.powers)}
        document |= {"fault_tolerant": cost.to_dict()}
        document |= {"dva": {"fault_tolerant": dva.to_dict()}} if dva else {}
        document |= {"sweep": [each.to_dict() for each in sweep]} if others else {}
        common.print_json(document | {"verdict": verdict(sweep)})
    else:
        print(cost_text(cost, options.powers), *([sweep_text(sweep)] if others else []), sep="\n\n")
        if dva:
            print("\nThe DVA needs a circuit of its own.", sweep_text([dva]), sep="\n\n")
    if options.plot:
        _draw(sweep, options.plot)


def _dva_cost(
    case: "Case", settings: "Settings", assumptions: dict[str, Any]
) -> "FaultTolerantCost | None":
    """The cost of the mirrored book, if there is one and it has any exposure."""
    from qcva_pl.pipeline.fault_tolerant import NoExposureError, fault_tolerant_cost

    if case.mirrored is None:
        return None
    try:
        return fault_tolerant_cost(
            case.mirrored,
            tolerance=settings.tolerance,
            qubits=settings.qubits,
            seed=settings.seed,
            **assumptions,
        )
    except NoExposureError:
        return None


def _tolerances(text: str) -> list[float]:
    try:
        return [float(each) for each in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"needs numbers like 0.01,0.001, not {text!r}") from None


def _check_picture(path: Path) -> None:
    if path.suffix.lower() not in _PICTURE_FORMATS:
        raise InputError(f"--plot must end in one of {', '.join(_PICTURE_FORMATS)}, not {path}.")
    if not path.parent.is_dir():
        raise InputError(f"--plot is in the folder {path.parent}, which does not exist.")


def _draw(costs: "list[FaultTolerantCost]", path: Path) -> None:
    from matplotlib.figure import Figure

    from qcva_pl.plots.fault_tolerant import break_even_rate, time_against_tolerance

    figure = Figure(figsize=(11, 4.2), layout="constrained")
    time_against_tolerance(costs, figure.add_subplot(1, 2, 1))
    break_even_rate(costs, figure.add_subplot(1, 2, 2))
    figure.suptitle(titled(costs[0].name, "the cost on a fault-tolerant machine"), parse_math=False)
    figure.savefig(path, dpi=110)
