"""Pricing one book by one construction on a noiseless simulator: the part that studies share."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from qcva_pl.constructions.paper import encode_paper
from qcva_pl.constructions.records import as_lists
from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.grids.tables import Tables, checked_book
from qcva_pl.inputs import paper_case
from qcva_pl.pipeline.estimation import EstimatorChoice
from qcva_pl.pipeline.pricing import Pricing
from qcva_pl.pipeline.workspace import Workspace
from qcva_pl.studies.workers import Workers

Document = dict[str, Any]

CONSTRUCTIONS: dict[str, dict[str, Any]] = {
    "paper": {"preset": "paper"},
    "paper, CVA loss": {"loss": "cva"},
    "shallow": {},
}
QUICK_EFFORT = 0.125


def book_or_default(book: Case | Tables | None) -> Case | Tables:
    return paper_case() if book is None else checked_book(book)


def case_or_default(case: Case | None) -> Case:
    book = book_or_default(case)
    if isinstance(book, Tables):
        raise InputError(f"This study needs a case with a market, but {book.name} is tables.")
    return book


def priced(
    title: str, runs: Iterable[tuple[Case | Tables, Settings]], quick: bool, workers: Workers | None
) -> list[Document]:
    """Each run's JSON result, with its exact ``amplitude`` and the paper's fitted ``blocks``."""
    parts = [partial(_price, *run, QUICK_EFFORT if quick else 1.0) for run in runs]
    return (workers or Workers()).results(title, parts)


def _price(book: Case | Tables, settings: Settings, effort: float) -> Document:
    """Studies report no DVA. The shortcut's counts have the law of the gates', at far less cost."""
    if isinstance(book, Case) and book.own_credit:
        book = replace(book, own_credit=None)
    papers = encode_paper(book, settings, False, effort) if settings.preset == "paper" else None
    choice, simulator = (
        EstimatorChoice(tolerance=settings.tolerance),
        Workspace("default.qubit", simulation="shortcut"),
    )
    result = Pricing(book, settings, choice, simulator, encoding=papers).result()
    blocks = {name: as_lists(block) for name, block in papers.blocks.items()} if papers else {}
    return result.to_dict() | {
        "amplitude": result.encoding.oracle.exact_amplitude(),
        "blocks": blocks,
    }
