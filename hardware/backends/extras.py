"""Advice on what to install when Qiskit is missing."""

from collections.abc import Iterator
from contextlib import contextmanager

from qcva_pl.errors import MissingExtraError


@contextmanager
def needing_extra(feature: str, extra: str) -> Iterator[None]:
    """Turn a failed import of Qiskit into advice on what to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        if "qiskit" not in (error.name or str(error)):
            raise
        missing = MissingExtraError(feature, f"{extra}-current")
        missing.args = (f'{missing} (or ".[{extra}]", to use the qiskit.* devices of PennyLane)',)
        raise missing from error
