"""Warnings about a finished case that can be priced, but is unlikely to be what was meant."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_IS_DERIVED = ContextVar("is_derived", default=False)


@contextmanager
def derived_cases() -> Iterator[None]:
    """Cases made in the block come from one that was checked, and do not repeat its warnings."""
    token = _IS_DERIVED.set(True)
    try:
        yield
    finally:
        _IS_DERIVED.reset(token)


def warn_of_doubts(case: Any) -> None:
    if _IS_DERIVED.get():
        return
