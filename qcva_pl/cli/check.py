"""``qcva check``: what a case file's inputs were read as, and the curves that they give."""

import argparse

from qcva_pl.cli import common

_FORMAT_VERSION = 1


def add_parser(commands: common.Commands) -> None:
    summary = "show what was read from where, in which units, and the calibrated curves"
    parser = commands.add_parser("check", help=summary, description=summary)
    parser.add_argument("case", nargs="?", metavar="CASE", help=common.CASE_HELP)
    common.add_json(parser)
    parser.set_defaults(handler=_check)


def _check(options: argparse.Namespace) -> None:
    from qcva_pl.inputs.documents import to_document
    from qcva_pl.inputs.loading import PAPER_CASE, load_with_notes
    from qcva_pl.inputs.summary import summarise

    book, notes = load_with_notes(PAPER_CASE if options.case is None else options.case)
    if options.json:
        sources = [{"input": subject, "source": text} for subject, text in notes]
        document = {"sources": sources, "case": to_document(book)}
        common.print_json({"format_version": _FORMAT_VERSION, **document})
    else:
        print(summarise(book, notes))
