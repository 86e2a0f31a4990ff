"""Items that are made on first use."""

from collections.abc import Iterable, Iterator
from itertools import tee
from typing import Generic, TypeVar

Item = TypeVar("Item")


class LazyList(Generic[Item]):
    """An iterator's items, each made when it is first reached and kept for later passes."""

    def __init__(self, items: Iterable[Item]) -> None:
        self._items = iter(items)

    def __iter__(self) -> Iterator[Item]:
        self._items, copy = tee(self._items)
        return copy
