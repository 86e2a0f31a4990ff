"""``qcva compare``: one book on several simulators and estimators, over several seeds."""

import argparse
from pathlib import Path
from typing import Any

from qcva_pl.cli import common, devices, parallel
from qcva_pl.cli.run import CIRCUIT_OPTIONS, LIMITS, add_circuit_options


class _Backend(str):
    """A name from --backend, among those from --device."""


def add_parser(commands: common.Commands) -> None:
    parser = commands.add_parser(
        "compare",
        help="compare simulators, noise models and estimators on one book",
        description="Estimate one book's CVA several times on each simulator with each estimator, "
        "and tabulate their error, coverage, queries, gain and circuit size.",
    )
    parser.add_argument("case", nargs="?", metavar="CASE", help=f"{common.CASE_HELP}, or tables")
    add = parser.add_argument_group("what to compare (each any number of times)").add_argument
    named: dict[str, Any] = {"action": "append", "metavar": "NAME"}
    add("--device", **named, help="a PennyLane simulator (default: default.qubit)")
    add("--backend", **named, dest="device", type=_Backend, help="a noise model such as fake_fez")
    add(
        "--estimator",
        **named,
        help="cabiqae, self-calibrating, biqae, iqae, bae, mlae or direct (default: cabiqae, or "
        "self-calibrating under noise)",
    )
    add = parser.add_argument
    add("--runs", type=int, metavar="N", help="the runs of each row (default: 10)")
    add("--out", metavar="DIR", help="write a CSV and a page here, and resume from it")
    add_circuit_options(parser)
    group = parser.add_argument_group("each run")
    add = group.add_argument
    add("--max-queries", type=int, metavar="N", help="its budget (default: 100000)")
    add("--epsilon", type=float, help="the relative half-width at which it stops early")
    add("--alpha", type=float, help="the chance that its interval may miss (default: 0.1)")
    add("--shots", type=int, metavar="N", help="shots in a batch (default: 256)")
    add("--max-power", type=int, metavar="K", help="its deepest Grover power")
    add("--max-shots", type=int, metavar="N", help="a hard limit on its shots")
    add("--references", action=argparse.BooleanOptionalAction, help="run reference circuits too")
    devices.add_simulation(group)
    parallel.add_options(parser, default="1")
    common.add_seed(parser)
    common.add_json(parser)
    parser.set_defaults(handler=_compare)


def _compare(options: argparse.Namespace) -> int:
    book = common.load_book(options.case)
    from qcva_pl.hardware import IBMDevice
    from qcva_pl.reports.comparison import PAGE, comparison_text
    from qcva_pl.studies.comparison import DEFAULT_RUNS, comparison_document

    chosen = options.device and [
        IBMDevice(str(name)) if isinstance(name, _Backend) else name for name in options.device
    ]
    document = comparison_document(
        book,
        chosen,
        options.estimator,
        DEFAULT_RUNS if options.runs is None else options.runs,
        options.out,
        parallel.workers_from(options, default_jobs=1),
        devices.given(options, (*CIRCUIT_OPTIONS, *LIMITS, "simulation")),
    )
    if options.json:
        common.print_json(document)
    else:
        print(comparison_text(document))
        if options.out:
            print(f"\nWrote {Path(options.out, PAGE)}, and the table beside it as CSV and JSON.")
    common.warn(*document["warnings"])
    return 2 if all(row["failure"] for row in document["rows"]) else 0
