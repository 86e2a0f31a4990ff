"""``qcva init``: a commented case file to start from."""

import argparse
import os
from importlib.resources import files
from pathlib import Path

from qcva_pl.cli import common
from qcva_pl.errors import InputError

_DEFAULT_NAME = "case.toml"
_TEMPLATES = ("equities", "swaps", "fx", "scenarios")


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
    templates = files("qcva_pl.inputs.templates")
    texts = {path: templates.joinpath(f"{options.template}.toml").read_text(encoding="utf-8")}
    if (table := templates.joinpath(f"{options.template}.csv")).is_file():
        texts[path.with_name(table.name)] = table.read_text(encoding="utf-8")
    for taken in filter(os.path.lexists, texts):
        remedy = "name: qcva init FILE" if taken == path else "folder: qcva init FOLDER/case.toml"
        raise InputError(f"{taken} already exists. Give another {remedy}")
    path.parent.mkdir(parents=True, exist_ok=True)
    for place, text in texts.items():
        with place.open("x", encoding="utf-8") as file:
            file.write(text)
    written = " and ".join(map(str, texts))
    print(f"Wrote {written}. Edit it, then try `qcva check {path}` and `qcva run {path}`.")
