"""``qcva sensitivities``: how the CVA moves with the market."""

import argparse
from typing import Any

from qcva_pl.cli import common, devices
from qcva_pl.errors import InputError

_ESTIMATOR_OPTIONS = ("estimator", "epsilon", "max_queries", "max_shots", "references")
_QUANTUM_OPTIONS = (*_ESTIMATOR_OPTIONS, "tolerance", "device", "backend", "out", "dry_run")
_STEPS = {"delta": "1% of spot", "vega": "0.01 of volatility", "ir01": "1 bp", "cs01": "1 bp"}


def add_parser(commands: common.Commands) -> None:
    summary = "show how the CVA moves with spots, volatilities, rates and credit spreads"
    parser = commands.add_parser("sensitivities", help=summary, description=summary)
    add = parser.add_argument
    add("case", nargs="?", metavar="CASE", help=common.CASE_HELP)
    add("--paths", type=int, default=2**15, help="points at each date (default: %(default)s)")
    add("--quantum", action="store_true", help="also estimate each by amplitude estimation")
    add = parser.add_argument_group("with --quantum").add_argument
    add("--tolerance", type=float, help="relative to the largest of each kind (default: 0.02)")
    add("--estimator", metavar="NAME", help="as for run")
    add("--epsilon", type=float, help="the relative half-width of each circuit's estimate, by hand")
    add("--max-queries", type=int, metavar="N", help="a hard limit for all rows together")
    add("--max-shots", type=int, metavar="N", help="the same for their shots")
    add("--references", action=argparse.BooleanOptionalAction, help="as for run")
    devices.add_device_options(parser)
    common.add_seed(parser)
    common.add_json(parser)
    parser.set_defaults(handler=_sensitivities)


def _sensitivities(options: argparse.Namespace) -> None:
    from qcva_pl.books import as_book
    from qcva_pl.pipeline.sensitivities import (
        reference_rows,
        sensitivities_document,
        with_sensitivity_dates,
    )

    if options.references is False and not options.quantum:
        raise InputError("--no-references needs --quantum.")
    for name in () if options.quantum else _QUANTUM_OPTIONS:
        if getattr(options, name) is not None and getattr(options, name) is not False:
            raise InputError(f"--{name.replace('_', '-')} needs --quantum.")
    case = as_book(common.load_book(options.case)).case("A sensitivity")
    case = with_sensitivity_dates(case, options.out) if options.quantum else case
    moves, rows = reference_rows(case, options.paths, options.seed, common.show_progress())
    document = sensitivities_document(case, rows)
    if options.quantum:
        asked = devices.run_options(options, ("seed",), _ESTIMATOR_OPTIONS)

        from qcva_pl.pipeline.quantum_sensitivities import QuantumSensitivities

        run = QuantumSensitivities(case, moves, options.tolerance, asked)
        if options.dry_run:
            devices.print_plan(run.plan(), options.json)
            return
        document = run.result(document)
    if options.json:
        common.print_json(document)
    else:
        print(_text(document))


def _text(document: dict[str, Any]) -> str:
    from qcva_pl.support.display import text_table

    rows, title = document["sensitivities"], f"{document['name']}: change in CVA for one step"
    columns = {
        "Kind": [row["kind"] for row in rows],
        "Factor": [row["factor"] for row in rows],
        "Step": [_STEPS[row["kind"]] for row in rows],
        "Monte Carlo": [f"{row['reference']:,.5g}" for row in rows],
        "Standard error": [f"{row['reference_std_error']:.2g}" for row in rows],
    }
    if "source" in document:
        title += f"; {document['queries']:,} queries on {document['source']}"
        columns["Estimate"] = [f"{row['estimate']:,.5g}" for row in rows]
        columns["Interval"] = ["[{:,.5g}, {:,.5g}]".format(*row["interval"]) for row in rows]
    if (seconds := document.get("billed_seconds")) is not None:
        title += f", billed as {seconds:,g} seconds"
    return f"{title}\n\n{text_table(columns)}"
