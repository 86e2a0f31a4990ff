"""``qcva replay``: calibrate a recording, and compare estimators on it, offline."""

import argparse
from pathlib import Path

from qcva_pl.cli import common, devices
from qcva_pl.errors import InputError

_RUNS = 20
_DRAWS_NO_SHOT = "takes every recorded count once, and draws no shot"
_NOT_ONCE = dict.fromkeys(("runs", "max_queries", "epsilon", "shots"), _DRAWS_NO_SHOT) | {
    "readout": "takes the counts as they were read",
    "fit_floor": "makes no supervised calibration",
}


def add_parser(commands: common.Commands) -> None:
    summary = "calibrate a recording and compare estimators on it, without any device"
    parser = commands.add_parser("replay", help=summary, description=summary)
    parser.add_argument(
        "recording",
        type=Path,
        metavar="RECORDING",
        help="the folder of a campaign or a run, or a table with the columns power, shots and good",
    )
    parser.add_argument(
        "--once",
        action="store_true",
        help="estimate from the recorded counts, each used once, and draw no new shots",
    )
    add = parser.add_argument_group("calibration").add_argument
    add("--readout", type=Path, metavar="FILE", help="a table of prepared, shots and good")
    add("--amplitude", type=float, help="the true amplitude (default: that of the folder's oracle)")
    add("--floor", type=float, help="the good rate with no contrast left (default: 0.5 a wire)")
    add("--fit-floor", action="store_true", default=None, help="fit the floor as well")
    add("--max-power", type=int, metavar="K", help="leave out deeper powers")

    add = parser.add_argument_group("replay").add_argument
    add(
        "--estimator",
        type=lambda names: [name.strip() for name in names.split(",")],
        metavar="NAME[,NAME...]",
        help="(default: self-calibrating, cabiqae, biqae and direct; with --once, "
        "self-calibrating, and mlae if named)",
    )
    add("--runs", type=int, metavar="N", help=f"of each (default: {_RUNS})")
    add("--max-queries", type=int, metavar="N", help="the budget of a run (default: 100000)")
    add("--epsilon", type=float, help="stop at this relative half-width (default: 0.0015)")
    add("--alpha", type=float, help="the chance that an interval may miss (default: 0.1)")
    add("--shots", type=int, metavar="N", help="shots in a batch (default: 256)")
    common.add_seed(parser)
    common.add_json(parser)
    parser.set_defaults(handler=_replay)


def _replay(options: argparse.Namespace) -> None:
    for name in devices.given(options, tuple(_NOT_ONCE)) if options.once else ():
        flag = f"--{name.replace('_', '-')}"
        raise InputError(f"{flag} cannot apply with --once, which {_NOT_ONCE[name]}.")

    from qcva_pl.pipeline.estimator_choice import EstimatorChoice
    from qcva_pl.pipeline.folder.recorded import Recorded
    from qcva_pl.pipeline.replay import COMPARED, compare, replay_text
    from qcva_pl.pipeline.replay_once import check_choices, infer_once, once_text

    limits = devices.given(options, ("epsilon", "alpha", "shots", "max_queries", "max_power"))
    names = options.estimator or (["self-calibrating"] if options.once else COMPARED)
    choices = [EstimatorChoice(name, **limits) for name in names]
    if options.once:
        check_choices(choices, options.floor)
    recorded = Recorded.load(options.recording, options.readout, options.amplitude, options.floor)
    if options.once:
        document = infer_once(recorded, choices, options.seed)
    else:
        runs, fit_floor = _RUNS if options.runs is None else options.runs, bool(options.fit_floor)
        document = compare(recorded, choices, runs, fit_floor, options.seed, common.show_progress())
    if options.json:
        common.print_json(document)
    else:
        print(once_text(document) if options.once else replay_text(document))
