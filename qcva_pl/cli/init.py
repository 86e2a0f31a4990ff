"""``qcva init``: a commented case file to start from."""

import argparse
from importlib.resources import files
from pathlib import Path

from qcva_pl.cli import common
from qcva_pl.errors import InputError

_DEFAULT_NAME = "case.toml"
_TEMPLATES = ("equities", "swaps", "fx")


def add_parser(commands: common.Commands) -> None:
    summary = "write a commented case file to start from"
    parser = commands.add_parser("init", help=summary, description=summary)
    parser.add_argument(
        "path",
        nargs="?",
        type=Path,
        default=_DEFAULT_NAME,
        metavar="FILE",
        help="where to write it; never an existing file (default: %(default)s)",
    )
    parser.add_argument(
        "--template",
        choices=_TEMPLATES,
        default=_TEMPLATES[0],
        help="the kind of book (default: %(default)s)",
    )
    parser.set_defaults(handler=_init)


def _init(options: argparse.Namespace) -> None:
    path = options.path / _DEFAULT_NAME if options.path.is_dir() else options.path
    template = files("qcva_pl.inputs.templates").joinpath(f"{options.template}.toml")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(template.read_text(encoding="utf-8"))
    except FileExistsError:
        raise InputError(f"{path} already exists. Give another name: qcva init FILE") from None
    print(f"Wrote {path}. Edit it, then try `qcva check {path}` and `qcva run {path}`.")
