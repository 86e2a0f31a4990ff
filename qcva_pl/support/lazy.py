"""Names and items that are made on first use, so that light work never waits for heavy work."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib import import_module
from itertools import tee
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")


def lazy_names(
    package: str, homes: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__getattr__`` and ``__dir__``, given the module that holds each name."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return find, lambda: sorted(homes)


class LazyList(Generic[Item]):
    """An iterator's items, each made when it is first reached and kept for later passes."""

    def __init__(self, items: Iterable[Item]) -> None:
        self._items = iter(items)

    def __iter__(self) -> Iterator[Item]:
        self._items, copy = tee(self._items)
        return copy
