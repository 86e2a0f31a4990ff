"""Arguments and output that several commands share."""

import argparse
import json
import sys
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from qcva_pl.books import AnyBook

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

CASE_HELP = "a case file (default: the paper's netting set)"


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="fixes every random draw (default: 0)")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def load_book(path: str | None) -> "AnyBook":
    """The case or tables in a file, or the paper's netting set."""
    from qcva_pl.inputs import load_case, paper_case

    return paper_case() if path is None else load_case(path)


def show_progress() -> bool:
    """Progress bars go to standard error, and only to a terminal."""
    return sys.stderr.isatty()


def warn(*messages: object) -> None:
    for message in messages:
        print(f"qcva: warning: {message}", file=sys.stderr)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))
