"""``qcva resources``: the size of Q^k A for both constructions, as written and as routed."""

import argparse
from pathlib import Path

from qcva_pl.cli import common, devices, fault_tolerant
from qcva_pl.cli.run import ORACLE_OPTIONS, add_oracle_options


def add_parser(commands: common.Commands) -> None:
    summary = "show the gates and depth at each Grover power, beside the paper's construction"
    parser = commands.add_parser("resources", help=summary, description=summary)
    parser.add_argument("case", nargs="?", metavar="CASE", help=f"{common.CASE_HELP}, or tables")
    add = parser.add_argument
    add("--powers", type=devices.whole_numbers, default="0-4", help="(default: %(default)s)")
    add("--backend", metavar="NAME", help=f"route on {devices.BACKEND_HELP}; nothing is run")
    devices.add_layout(parser)
    add("--qasm", type=Path, metavar="DIR", help="write each power's circuit there, in OpenQASM 2")
    add_oracle_options(parser)
    fault_tolerant.add_options(parser)
    common.add_seed(parser)
    common.add_json(parser)
    parser.set_defaults(handler=_resources)


def _resources(options: argparse.Namespace) -> None:
    book = common.load_book(options.case)
    from qcva_pl.constructions.encode import construction_named
    from qcva_pl.constructions.settings import Settings
    from qcva_pl.pipeline.resources import resource_tables, resource_text

    settings = Settings(**devices.given(options, ORACLE_OPTIONS))
    if construction_named(settings.preset).needs_fault_tolerance:
        fault_tolerant.report(book, settings, options)
        return
    fault_tolerant.refuse_options(options)
    backend = devices.backend_from(options)
    document = resource_tables(
        book, settings, options.powers, backend, options.qasm, common.show_progress()
    )
    if options.json:
        common.print_json(document)
    else:
        print(resource_text(document))
