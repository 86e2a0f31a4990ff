"""The options that say where shots are taken and kept."""

import argparse
from typing import TYPE_CHECKING, Any

from qcva_pl.cli import common
from qcva_pl.errors import InputError

if TYPE_CHECKING:
    from qcva_pl.hardware import IBMDevice, Plan
    from qcva_pl.pipeline.options import RunOptions
    from qcva_pl.reports.forecast import DryRun

BACKEND_HELP = "an IBM processor such as ibm_fez, or a local noise model such as fake_fez"
_OF_A_BACKEND = (
    *("qctrl", "mode", "dynamical_decoupling", "twirling"),
    *("layout", "timeout", "lost_job", "max_seconds"),
)


def add_device_options(parser: argparse.ArgumentParser) -> None:
    add = (group := parser.add_argument_group("device")).add_argument
    add("--device", help="a PennyLane device (default: default.qubit)")
    add("--backend", metavar="NAME", help=BACKEND_HELP)
    add("--out", metavar="DIR", help="keep the oracle and every count here, and resume from them")
    add("--dry-run", action="store_true", help="show the circuits and the limits, and send nothing")
    add("--yes", action="store_true", help="send jobs to a paid device without asking")
    add("--fresh", action="store_true", help="set aside the run that --out holds, and start anew")
    add(
        "--pay-again",
        metavar="CODE",
        help="let --fresh set aside this same paid run, unfinished; its refusal gives CODE",
    )
    add_simulation(group)

    group = parser.add_argument_group("with --backend")
    add = group.add_argument
    flag: dict[str, Any] = {"action": "store_true", "default": None}
    add("--qctrl", **flag, help="go through Q-CTRL's Performance Management")
    add("--mode", choices=["job", "batch", "session"], help="the execution mode (default: job)")
    add("--dynamical-decoupling", **flag, help="fill idle time with echo pulses")
    add(
        "--twirling",
        action=argparse.BooleanOptionalAction,
        help="twirl gates and measurements (default: yes, on a real processor)",
    )
    add_layout(group)
    add("--timeout", type=float, metavar="SECONDS", help="the wait for one job (default: a day)")
    add("--max-seconds", type=float, metavar="SECONDS", help="a cap on the run's processor time")
    add("--lost-job", metavar="ID|resubmit", help="settle a job that a resumed run cannot find")


def add_simulation(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--simulation",
        choices=["auto", "gates", "shortcut"],
        default="auto",
        help="without noise: run every Grover gate, or prepare the amplified state directly "
        "(default: the gates, unless that is slow)",
    )


def add_layout(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--layout",
        type=whole_numbers,
        metavar="Q,Q,...",
        help="the physical qubit for each wire (default: those with the least expected error)",
    )


def whole_numbers(text: str) -> list[int]:
    """Read 0,1,5 or 0-4,8, in the order given."""
    numbers: list[int] = []
    for part in text.split(","):
        first, dash, last = (piece.strip() for piece in part.partition("-"))
        last = last if dash else first
        if not (first.isdecimal() and last.isdecimal() and 0 <= int(last) - int(first) < 10_000):
            raise argparse.ArgumentTypeError(f"expected a list such as 0,1,5 or 0-4, not {text!r}")
        numbers += range(int(first), int(last) + 1)
    return numbers


def backend_from(options: argparse.Namespace) -> "IBMDevice | None":
    """The backend with its options, not yet contacted."""
    settings = given(options, _OF_A_BACKEND)
    if options.backend is None:
        if settings:
            flag = next(iter(settings)).replace("_", "-")
            raise InputError(f"--{flag} needs a backend, such as --backend ibm_fez.")
        return None
    from qcva_pl.hardware import IBMDevice

    return IBMDevice(options.backend, **settings)


def run_options(
    options: argparse.Namespace, of_circuits: tuple[str, ...], of_estimator: tuple[str, ...] = ()
) -> "RunOptions":
    """All that the flags say of a run. A missing extra, account or backend is reported here."""
    backend = backend_from(options)

    from qcva_pl.hardware.devices import checked_device

    device = checked_device(options.device, backend)

    from qcva_pl.constructions.settings import Settings
    from qcva_pl.pipeline.estimator_choice import EstimatorChoice
    from qcva_pl.pipeline.options import RunOptions

    settings = Settings(**given(options, of_circuits))
    choice = EstimatorChoice(tolerance=settings.tolerance, **given(options, of_estimator))
    flags = given(options, ("out", "yes", "fresh", "pay_again", "simulation"))
    return RunOptions(device, settings, choice, **flags, progress=common.show_progress())


def given(options: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    """Those of the options that the user set."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def print_plan(plan: "Plan | DryRun", as_json: bool) -> None:
    if as_json:
        common.print_json(plan.to_dict())
    else:
        print(f"{plan}\n\nThis was a dry run: nothing was sent.")
