"""``qcva sensitivities``: how the CVA moves with the market."""

import argparse
from typing import Any

from qcva_pl.cli import common, devices
from qcva_pl.errors import InputError
from qcva_pl.support.display import Rounding, records_table, titled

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
    title = titled(document["name"], "change in CVA for one step")
    if "source" in document:
        title += f"; {document['queries']:,} queries on {document['source']}"
    if (seconds := document.get("billed_seconds")) is not None:
        title += f", billed as {seconds:,g} seconds"
    return f"{title}\n\n{records_table([_shown(row) for row in document['sensitivities']])}"


def _shown(row: dict[str, Any]) -> dict[str, str]:
    """Rows differ in size, so each figure is rounded by its own error."""
    rounded = Rounding.of_error(row["reference"], row["reference_std_error"])
    cells = {
        "Kind": row["kind"],
        "Factor": row["factor"],
        "Step": _STEPS[row["kind"]],
        "Monte Carlo": rounded(row["reference"]),
        "Standard error": rounded.nonzero(row["reference_std_error"]),
    }
    if "interval" in row:
        rounded = Rounding.of_interval(row["interval"])
        cells |= {"Estimate": rounded(row["estimate"]), "Interval": rounded.span(row["interval"])}
    return cells
