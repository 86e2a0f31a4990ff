"""Saying in words how a book or its settings differ from those kept in a run folder."""

from collections.abc import Iterator, Mapping
from typing import Any

_MAX_LISTED, _MAX_VALUE_LENGTH = 5, 40


def changed_settings(before: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """A setting that only one side knows comes from another release, and is no change."""
    changed = [name for name in before if name in now and before[name] != now[name]]
    return ", ".join(f"{name} = {before[name]!r} (now {now[name]!r})" for name in changed)


def changed_fields(before: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """The first few differences between two case documents, or nothing if there are none."""
    changes = list(_differences(before, now, ""))
    more = len(changes) - _MAX_LISTED
    return "; ".join(changes[:_MAX_LISTED]) + (f"; and {more:,} more" if more > 0 else "")


def _differences(before: Any, now: Any, field: str) -> Iterator[str]:
    if before == now:
        return
    if isinstance(before, Mapping) and isinstance(now, Mapping):
        for key in {**before, **now}:
            yield from _differences(before.get(key), now.get(key), f"{field}.{key}".lstrip("."))
    elif not (isinstance(before, list) and isinstance(now, list)):
        yield f"{field} was {_shown(before)} and is now {_shown(now)}"
    elif len(before) != len(now):
        yield f"the number of {field} was {len(before)} and is now {len(now)}"
    else:
        for number, pair in enumerate(zip(before, now, strict=True), start=1):
            yield from _differences(*pair, f"{field}[{number}]")


def _shown(value: Any) -> str:
    text = "not set" if value is None else repr(value)
    return text if len(text) <= _MAX_VALUE_LENGTH else f"{text[: _MAX_VALUE_LENGTH - 3]}..."
