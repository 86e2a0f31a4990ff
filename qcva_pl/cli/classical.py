"""``qcva classical``: the Monte Carlo benchmark and the exposure profile."""

import argparse

from qcva_pl.cli import common


def add_parser(commands: common.Commands) -> None:
    summary = "price the CVA by Monte Carlo alone, with the exposure profile"
    parser = commands.add_parser("classical", help=summary, description=summary)
    parser.add_argument("case", nargs="?", metavar="CASE", help=common.CASE_HELP)
    parser.add_argument(
        "--paths",
        type=int,
        default=2**17,
        help="points at each date, rounded up to a power of two (default: %(default)s)",
    )
    parser.add_argument(
        "--quantile",
        type=float,
        default=0.95,
        help="the level of the potential future exposure (default: %(default)s)",
    )
    common.add_seed(parser)
    common.add_json(parser)
    parser.set_defaults(handler=_classical)


def _classical(options: argparse.Namespace) -> None:
    from qcva_pl.books import as_book

    result = as_book(common.load_book(options.case)).classical(
        paths=options.paths,
        quantile=options.quantile,
        seed=options.seed,
        progress=common.show_progress(),
    )
    if options.json:
        common.print_json(result.to_dict())
    else:
        print(result)
