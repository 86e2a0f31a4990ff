"""``qcva run``: price a netting set."""

import argparse
import sys
from typing import Any

from qcva_pl.cli import common, devices, parallel
from qcva_pl.errors import InputError
from qcva_pl.support import checks

ORACLE_OPTIONS = ("preset", "loss", "tolerance", "qubits", "terms", "max_qubits", "seed")
CIRCUIT_OPTIONS = (*ORACLE_OPTIONS, "split")
LIMITS = ("epsilon", "alpha", "shots", "max_queries", "max_power", "max_shots", "references")
_ESTIMATOR_OPTIONS = ("estimator", *LIMITS)


def add_parser(commands: common.Commands) -> None:
    parser = commands.add_parser(
        "run",
        help="price a netting set by amplitude estimation",
        description="Price a netting set by amplitude estimation, with its error budget.",
    )
    about = f"{common.CASE_HELP}, or tables; several give a summary table"
    parser.add_argument("cases", nargs="*", metavar="CASE", help=about)
    parser.add_argument(
        "--each-netting-set",
        action="store_true",
        help="price each netting set of a case's blotter or cube as its own book",
    )
    add_circuit_options(parser)
    _add_estimator_options(parser)
    devices.add_device_options(parser)
    parallel.add_options(parser, default="1")
    common.add_seed(parser)
    common.add_json(parser)
    parser.set_defaults(handler=_run)


def add_oracle_options(parser: argparse.ArgumentParser) -> argparse._ActionsContainer:
    add = (group := parser.add_argument_group("oracle")).add_argument
    add("--tolerance", type=float, help="the relative error to stay within (default: 0.01)")
    add(
        "--preset",
        choices=["shallow", "paper", "arithmetic"],
        help="the construction (default: shallow)",
    )
    add("--loss", choices=["paper", "cva"], help="train the paper's construction on this loss")
    add(
        "--qubits",
        type=_qubits,
        metavar="N[,N...]",
        help="qubits for each direction in which the market moves, most important first; with "
        "--preset paper, for each asset; for scenarios, those of the value",
    )
    add("--terms", type=int, metavar="N", help="the CRCA's Walsh terms, by hand")
    add("--max-qubits", type=int, metavar="N", help="the largest register (default: 16)")
    return group


def add_circuit_options(parser: argparse.ArgumentParser) -> None:
    add_oracle_options(parser).add_argument(
        "--split",
        action=argparse.BooleanOptionalAction,
        help="a circuit for each date, or one for the book (default: the planner decides)",
    )


def _add_estimator_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("estimator").add_argument
    add(
        "--estimator",
        metavar="NAME",
        help="cabiqae (default), self-calibrating (default under noise), biqae, iqae, bae, mlae "
        "or direct",
    )
    add("--epsilon", type=float, help="the interval's relative half-width, by hand")
    add("--alpha", type=float, help="the chance that the interval may miss (default: 0.1)")
    add("--shots", type=int, metavar="N", help="shots in a batch (default: 256)")
    add("--max-queries", type=int, metavar="N", help="the budget (default under noise: 100000)")
    add("--max-power", type=int, metavar="K", help="the deepest Grover power")
    add(
        "--max-shots",
        type=int,
        metavar="N",
        help="a hard limit on the shots of all the books together",
    )
    add(
        "--references",
        action=argparse.BooleanOptionalAction,
        help="test the device with circuits of known amplitude, within the budget (default: "
        "under noise, where they can be made)",
    )


def _qubits(text: str) -> int | list[int]:
    try:
        counts = [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected 3 or 3,2,1, not {text!r}") from None
    return counts if len(counts) > 1 else counts[0]


def _run(options: argparse.Namespace) -> int:
    if options.jobs is not None:
        checks.whole("jobs", options.jobs, least=1)
    if len(options.cases) > 1 or options.scheduler or options.each_netting_set:
        return _run_many(options)
    # The book comes first, so that a fault in it shows before the slow imports.
    book = common.load_book(options.cases[0] if options.cases else None)
    asked = devices.run_options(options, CIRCUIT_OPTIONS, _ESTIMATOR_OPTIONS)
    from qcva_pl.pipeline.pricing import plan, price
    from qcva_pl.reports.alerts import alerts

    if options.dry_run:
        devices.print_plan(plan(book, asked), options.json)
    elif options.json:
        common.print_json(document := price(book, asked).to_dict())
        common.warn(*alerts(document))
    else:
        print(price(book, asked))
    return 0


def _run_many(options: argparse.Namespace) -> int:
    if options.dry_run:
        raise InputError("--dry-run shows one book's plan on this machine. Give one CASE.")
    asked = devices.run_options(options, CIRCUIT_OPTIONS, _ESTIMATOR_OPTIONS)
    workers = parallel.workers_from(options, default_jobs=1)
    from qcva_pl.reports.portfolio import portfolio_alerts, portfolio_text
    from qcva_pl.studies.portfolio import portfolio_document

    document = portfolio_document(_books(options), asked, workers)
    if options.json:
        common.print_json(document)
    else:
        print(portfolio_text(document))
    common.warn(*portfolio_alerts(document))
    failed = [entry for entry in document["books"] if "failure" in entry]
    for entry in failed:
        named = "" if entry["book"] in entry["failure"] else f"{entry['book']}: "
        print(f"qcva: error: {named}{entry['failure']}", file=sys.stderr)
    return min((2 if entry["bad_input"] else 1 for entry in failed), default=0)


def _books(options: argparse.Namespace) -> list[Any]:
    if not options.each_netting_set:
        return options.cases or [common.load_book(None)]
    if not options.cases:
        raise InputError("--each-netting-set needs a CASE with a blotter or a cube of scenarios.")
    from qcva_pl.inputs import load_netting_sets

    return [case for path in options.cases for case in load_netting_sets(path).values()]
