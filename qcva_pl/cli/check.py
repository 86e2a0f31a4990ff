"""``qcva check``: what a case file's inputs were read as, and the curves that they give."""

import argparse

from qcva_pl.cli import common

_FORMAT_VERSION = 1


def add_parser(commands: common.Commands) -> None:
    summary = "show what was read from where, in which units, and the calibrated curves"
    parser = commands.add_parser("check", help=summary, description=summary)
    parser.add_argument("case", nargs="?", metavar="CASE", help=common.CASE_HELP)
    parser.add_argument(
        "--each-netting-set",
        action="store_true",
        help="show each netting set of the case's blotter or cube as its own book",
    )
    common.add_json(parser)
    parser.set_defaults(handler=_check)


def _check(options: argparse.Namespace) -> None:
    from qcva_pl.books import as_book
    from qcva_pl.inputs.loading import PAPER_CASE, load_with_notes, netting_sets_with_notes

    source = PAPER_CASE if options.case is None else options.case
    books = (
        netting_sets_with_notes(source) if options.each_netting_set else [load_with_notes(source)]
    )
    if not options.json:
        print("\n\n".join(as_book(book).summary(notes) for book, notes in books))
        return
    documents = [
        {
            "sources": [{"input": subject, "source": text} for subject, text in notes],
            "trades": as_book(book).trades_in_words(),
            "case": as_book(book).document(),
        }
        for book, notes in books
    ]
    body = {"netting_sets": documents} if options.each_netting_set else documents[0]
    common.print_json({"format_version": _FORMAT_VERSION, **body})
