"""A user's own trade in a case document: described well enough to be hashed, and never restored.

Restoring it would take a pickle or an import by name, and either would run a file's code.
"""

import dataclasses
import json
import math
from collections.abc import Mapping, Set
from enum import Enum
from functools import cached_property, partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.finance import Instrument, Market, State
from qcva_pl.support.formats import written_fields

_MARK = "own_class"


def own_trade_document(trade: Instrument, market: Market) -> dict[str, Any]:
    """The trade's class, attributes and value today, which are the same in every process."""
    # The module is left out, because a script's is __main__ here and has another name in a worker.
    return {
        _MARK: type(trade).__qualname__,
        "maturity": float(trade.maturity),
        "attributes": _plain(_attributes(trade), (id(trade),)),
        "value_today": _value_today(trade, market),
    }


def refuse_own_trade(entry: object) -> None:
    """Stop at what ``own_trade_document`` wrote."""
    if isinstance(entry, Mapping) and _MARK in entry:
        raise InputError(
            f"{entry[_MARK]} is your own trade class, which a file cannot restore. Build the same "
            "case in Python. To resume a run folder, pass that case to run(case, out=folder)."
        )


def _value_today(trade: Instrument, market: Market) -> str | None:
    """It stands in for the trade's code, so that a changed formula makes another case."""
    try:
        return f"{np.ravel(trade.value(State.today(market)))[0]:.6e}"
    except (ArithmeticError, LookupError, ValueError):
        # A trade need only have a value on the exposure dates.
        return None


def _attributes(owner: object) -> dict[str, Any]:
    if dataclasses.is_dataclass(owner):
        return {f.name: getattr(owner, f.name) for f in written_fields(owner) if f.compare}
    slots = [name for kind in type(owner).__mro__ for name in getattr(kind, "__slots__", ())]
    return {
        name: getattr(owner, name)
        for name in (*getattr(owner, "__dict__", ()), *slots)
        if not name.startswith("__")
        and not isinstance(getattr(type(owner), name, None), cached_property)
        and hasattr(owner, name)
    }


def _plain(value: Any, owners: tuple[int, ...]) -> Any:
    """JSON's types, with no address and no order that could vary. ``owners`` guards cycles."""
    if id(value) in owners:
        return "..."
    inner = partial(_plain, owners=(*owners, id(value)))
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, type | ModuleType):
        return value.__name__
    if isinstance(value, Mapping):
        return {
            key if isinstance(key, str) else json.dumps(inner(key)): inner(each)
            for key, each in value.items()
        }
    if isinstance(value, Set):
        return sorted(map(inner, value), key=json.dumps)
    if isinstance(value, list | tuple):
        return [inner(each) for each in value]
    if hasattr(value, "tolist") or hasattr(value, "__array__"):
        return inner((value if hasattr(value, "tolist") else np.asarray(value)).tolist())
    return inner(_parts(value))


def _parts(value: Any) -> Any:
    """What tells a function or an object from others of its kind."""
    if isinstance(value, FunctionType):
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__qualname__, value.__code__, value.__defaults__, closure]
    if isinstance(value, CodeType):
        return [value.co_names, value.co_consts]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if attributes := _attributes(value):
        return [type(value).__qualname__, attributes]
    return type(value).__qualname__ if "0x" in repr(value) else repr(value)
