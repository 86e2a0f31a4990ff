"""The kinds of book, each behind one protocol. A new kind is an adapter here."""

from qcva_pl.books.book import AnyBook, Book
from qcva_pl.books.case import CaseBook
from qcva_pl.books.scenarios import ScenariosBook
from qcva_pl.books.tables import TablesBook
from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.finance.scenarios import Scenarios
from qcva_pl.grids.tables import Tables

__all__ = ["AnyBook", "Book", "as_book"]


def as_book(book: object) -> Book:
    """The adapter for a user's book. Nothing else looks at a book's type."""
    if isinstance(book, Case):
        return CaseBook(book)
    if isinstance(book, Scenarios):
        return ScenariosBook(book)
    if isinstance(book, Tables):
        return TablesBook(book)
    if isinstance(book, Book):
        return book
    raise InputError(f"book must be a Case, Scenarios or Tables, as from load_case, not {book!r}.")
