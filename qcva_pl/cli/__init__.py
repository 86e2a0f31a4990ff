"""The ``qcva`` command. Each subcommand imports its machinery only when it runs."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from qcva_pl import __version__
from qcva_pl.cli import common
from qcva_pl.errors import InputError, MissingExtraError, QcvaError, QcvaWarning

_COMMANDS = (
    "run",
    "classical",
    "sensitivities",
    "resources",
    "compare",
    "init",
    "check",
    "campaign",
    "replay",
    "reproduce",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit code is 2 for bad input, 1 for other failures, 130 if interrupted."""
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", QcvaWarning)
            warnings.showwarning = lambda message, *_, **__: common.warn(message)
            return options.handler(options) or 0
    except (InputError, MissingExtraError) as error:
        return _fail(str(error), 2)
    except QcvaError as error:
        return _fail(str(error), 1)
    except BrokenPipeError:
        return 1
    except OSError as error:
        if error.filename is None:
            raise
        return _fail(f"{error.filename}: {error.strerror}.", 2)
    except KeyboardInterrupt:
        return _fail("interrupted.", 130)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qcva", description="Credit Valuation Adjustment by quantum amplitude estimation."
    )
    parser.add_argument("--version", action="version", version=f"qcva_pl {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        import_module(f"qcva_pl.cli.{name}").add_parser(commands)
    return parser


def _fail(message: str, code: int) -> int:
    print(f"qcva: error: {message}", file=sys.stderr)
    return code
