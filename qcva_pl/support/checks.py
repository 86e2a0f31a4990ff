"""Argument checks whose errors name the field and quote the value."""

import math
from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral, Real

from qcva_pl.errors import InputError


def whole(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    """Return ``value`` as a plain int between ``least`` and ``most``."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        count = int(value)
        if count >= least and (most is None or count <= most):
            return count
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number {span}, not {_shown(value)}.")


def number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    least: float | None = None,
    below: float | None = None,
    most: float | None = None,
) -> float:
    """Return ``value`` as a finite float within the bounds that are given."""
    if isinstance(value, Real) and not isinstance(value, bool):
        real = float(value)
        if (
            math.isfinite(real)
            and (above is None or real > above)
            and (least is None or real >= least)
            and (below is None or real < below)
            and (most is None or real <= most)
        ):
            return real
    bounds = {"above": above, "of at least": least, "below": below, "at most": most}
    span = " and ".join(f"{word} {edge:g}" for word, edge in bounds.items() if edge is not None)
    wanted = f"a number {span}" if span else "a finite number"
    raise InputError(f"{name} must be {wanted}, not {_shown(value)}.")


def choice(name: str, value: object, options: Collection[str]) -> str:
    """Return ``value`` if it is one of ``options``."""
    if isinstance(value, str) and value in options:
        return value
    raise InputError(
        f"{name} must be one of {', '.join(options)}, not {value!r}.{suggestion(value, options)}"
    )


def suggestion(value: object, options: Collection[str]) -> str:
    """A sentence that offers the nearest option to a misspelling, or nothing."""
    nearest = get_close_matches(str(value), list(options), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def _shown(value: object) -> str:
    # NumPy's repr would wrap a number in its type's name.
    return str(value) if isinstance(value, Real) else repr(value)
