"""From a case or tables to a trained oracle, by either construction."""

from collections.abc import Sequence

from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.paper import encode_paper
from qcva_pl.constructions.settings import DEFAULT_MAX_QUBITS, DEFAULT_TOLERANCE, Settings
from qcva_pl.constructions.shallow import encode_shallow
from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.grids.tables import Tables, checked_book
from qcva_pl.support.threads import one_thread


def encode(
    book: Case | Tables,
    *,
    preset: str | None = None,
    loss: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    qubits: int | Sequence[int] | None = None,
    terms: int | None = None,
    max_qubits: int = DEFAULT_MAX_QUBITS,
    seed: int = 0,
    progress: bool = False,
) -> Encoding:
    """Build and train the oracle that ``run`` would estimate, without taking any shot.

    Args:
        book: A case, or ready tables.
        preset: ``"shallow"`` (the default) or ``"paper"``.
        loss: Train the paper's ansatz by its own losses (``"paper"``) or cell by cell
            (``"cva"``). Either selects the paper's construction.
        tolerance: The relative error to stay within. It chooses ``qubits`` and ``terms``.
        qubits: Qubits for each market axis: one number for all, or a list.
        terms: The number of Walsh terms in the shallow CRCA.
        max_qubits: The most time and market qubits that the tolerance may choose.
        seed: Fixes the training of the paper's ansatz. The shallow oracle needs no randomness.
        progress: Show progress bars on standard error.
    """
    return encode_with(
        book, Settings(preset, loss, tolerance, qubits, terms, max_qubits, seed), progress
    )


def encode_with(book: Case | Tables, settings: Settings, progress: bool) -> Encoding:
    """``encode``, for settings that are already checked."""
    checked_book(book)
    if isinstance(book, Tables) and settings.qubits is not None:
        raise InputError(f"qubits = {settings.qubits} cannot change the grid of ready tables.")
    construction = encode_paper if settings.preset == "paper" else encode_shallow
    with one_thread():
        return construction(book, settings, progress)
