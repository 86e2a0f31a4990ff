"""Pricing one book by one construction on a noiseless simulator: the part that studies share."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from qcva_pl.books import AnyBook, as_book
from qcva_pl.constructions.paper import encode_paper
from qcva_pl.constructions.records import as_lists
from qcva_pl.constructions.settings import Settings
from qcva_pl.finance.case import Case
from qcva_pl.finance.plausibility import derived_cases
from qcva_pl.inputs import paper_case
from qcva_pl.pipeline.estimator_choice import EstimatorChoice
from qcva_pl.pipeline.options import RunOptions
from qcva_pl.pipeline.pricing import price
from qcva_pl.studies.workers import Workers
from qcva_pl.support.files import Document

CONSTRUCTIONS: dict[str, dict[str, Any]] = {
    "paper": {"preset": "paper"},
    "paper, CVA loss": {"loss": "cva"},
    "shallow": {},
}
QUICK_EFFORT = 0.125


def book_or_default(book: AnyBook | None) -> AnyBook:
    return paper_case() if book is None else as_book(book).raw


def case_or_default(case: Case | None) -> Case:
    return as_book(book_or_default(case)).case("This study")


def priced(
    title: str, runs: Iterable[tuple[AnyBook, Settings]], quick: bool, workers: Workers | None
) -> list[Document]:
    """Each run's JSON result, with its exact ``amplitude`` and the paper's fitted ``blocks``."""
    parts = [partial(_price, *run, QUICK_EFFORT if quick else 1.0) for run in runs]
    return (workers or Workers()).results(title, parts)


def _price(book: AnyBook, settings: Settings, effort: float) -> Document:
    """Studies report no DVA. The shortcut's counts have the law of the gates', at far less cost."""
    if as_book(book).mirrored:
        with derived_cases():
            book = replace(as_book(book).case("This study"), own_credit=None)
    papers = encode_paper(book, settings, False, effort) if settings.preset == "paper" else None
    choice = EstimatorChoice(tolerance=settings.tolerance)
    result = price(
        book, RunOptions("default.qubit", settings, choice, simulation="shortcut"), papers
    )
    blocks = {name: as_lists(block) for name, block in papers.blocks.items()} if papers else {}
    return result.to_dict() | {
        "amplitude": result.encoding.oracle.exact_amplitude(),
        "blocks": blocks,
    }
