"""``qcva campaign``: readout calibration and a scan over powers, saved for offline replay."""

import argparse
import shlex

from qcva_pl.cli import common, devices
from qcva_pl.cli.run import ORACLE_OPTIONS, add_oracle_options
from qcva_pl.errors import InputError


def add_parser(commands: common.Commands) -> None:
    summary = "record counts at several Grover powers in one job, for `qcva replay`"
    parser = commands.add_parser("campaign", help=summary, description=summary)
    circuit = parser.add_mutually_exclusive_group().add_argument
    circuit("case", nargs="?", metavar="CASE", help=f"{common.CASE_HELP}, or tables")
    circuit("--validation", action="store_true", help="run the paper's three-qubit test circuit")
    add = parser.add_argument_group("scan").add_argument
    add("--powers", type=devices.whole_numbers, default="0-12", help="(default: %(default)s)")
    add("--shots", type=int, default=8192, metavar="N", help="at each power (default: %(default)s)")
    add("--readout-shots", type=int, metavar="N", help="for each readout state (default: --shots)")
    add("--max-shots", type=int, metavar="N", help="refuse a campaign that needs more")
    add_oracle_options(parser)
    devices.add_device_options(parser)
    common.add_seed(parser)
    common.add_json(parser)
    parser.set_defaults(handler=_campaign)


def _campaign(options: argparse.Namespace) -> None:
    if options.out is None and not options.dry_run:
        raise InputError("A campaign needs a folder for its recording: add --out DIR.")
    chosen = devices.given(options, ORACLE_OPTIONS)
    if options.validation and (unused := sorted(chosen.keys() - {"seed"})):
        raise InputError(f"--{unused[0].replace('_', '-')} does not apply to --validation.")
    book = None if options.validation else common.load_book(options.case)
    asked = devices.run_options(options, ORACLE_OPTIONS)
    from qcva_pl.pipeline.campaign import Scan, plan_campaign, record_campaign
    from qcva_pl.support.display import records_table

    readout_shots = options.shots if options.readout_shots is None else options.readout_shots
    scan = Scan(options.powers, options.shots, readout_shots)
    scan.check_budget(options.max_shots)
    if options.dry_run:
        devices.print_plan(plan_campaign(book, scan, asked), options.json)
        return
    document = record_campaign(book, scan, asked)
    if options.json:
        common.print_json(document)
        return
    print(f"Recorded {scan.total:,} shots from {document['source']}.\n")
    print(records_table(document["rows"]))
    if readout := document["readout"]:
        bad, good = readout["good_given_bad"], readout["good_given_good"]
        print(f"\nReadout: good {good:.2%} of the time for a good state, {bad:.2%} for a bad one.")
    print(f"\nWrote {document['recording']}. Next: qcva replay {shlex.quote(options.out)}")
