"""``qcva replay``: calibrate a recording, and compare estimators on it, offline."""

import argparse
from pathlib import Path

from qcva_pl.cli import common, devices


def add_parser(commands: common.Commands) -> None:
    summary = "calibrate a recording and compare estimators on it, without any device"
    parser = commands.add_parser("replay", help=summary, description=summary)
    parser.add_argument(
        "recording",
        type=Path,
        metavar="RECORDING",
        help="the folder of a campaign or a run, or a table with the columns power, shots and good",
    )
    add = parser.add_argument_group("calibration").add_argument
    add("--readout", type=Path, metavar="FILE", help="a table of prepared, shots and good")
    add("--amplitude", type=float, help="the true amplitude (default: that of the folder's oracle)")
    add("--floor", type=float, help="the good rate with no contrast left (default: 0.5 a wire)")
    add("--fit-floor", action="store_true", help="fit the floor as well")
    add("--max-power", type=int, metavar="K", help="leave out deeper powers")

    add = parser.add_argument_group("replay").add_argument
    add(
        "--estimator",
        type=lambda names: [name.strip() for name in names.split(",")],
        metavar="NAME[,NAME...]",
        help="(default: self-calibrating, cabiqae, biqae and direct)",
    )
    add("--runs", type=int, default=20, metavar="N", help="of each (default: %(default)s)")
    add("--max-queries", type=int, metavar="N", help="the budget of a run (default: 100000)")
    add("--epsilon", type=float, help="stop at this relative half-width (default: 0.0015)")
    add("--alpha", type=float, help="the chance that an interval may miss (default: 0.1)")
    add("--shots", type=int, metavar="N", help="shots in a batch (default: 256)")
    common.add_seed(parser)
    common.add_json(parser)
    parser.set_defaults(handler=_replay)


def _replay(options: argparse.Namespace) -> None:
    from qcva_pl.pipeline.estimator_choice import EstimatorChoice
    from qcva_pl.pipeline.folder.recorded import Recorded
    from qcva_pl.pipeline.replay import COMPARED, compare, replay_text

    limits = devices.given(options, ("epsilon", "alpha", "shots", "max_queries", "max_power"))
    choices = [EstimatorChoice(name, **limits) for name in options.estimator or COMPARED]
    recorded = Recorded.load(options.recording, options.readout, options.amplitude, options.floor)
    document = compare(
        recorded, choices, options.runs, options.fit_floor, options.seed, common.show_progress()
    )
    if options.json:
        common.print_json(document)
    else:
        print(replay_text(document))
