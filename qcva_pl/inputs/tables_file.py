"""A tables file: the paper's P, v, p and q, as they are."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.grids.tables import Tables, qubits_for
from qcva_pl.inputs.documents import TABLE_ARRAYS
from qcva_pl.inputs.sections.fields import Fields, decimal, field_key, is_list
from qcva_pl.inputs.tabular.text import quoted
from qcva_pl.support import limits


def holds_tables(document: Mapping) -> bool:
    """Either telltale field will do, so that a slip in the other is reported as one."""
    keys = set(map(field_key, document))
    return bool(keys & {"probability", "default"}) and not keys & {"assets", "trades"}


def read_tables(document: Mapping, name: str) -> Tables:
    fields = Fields(document, (*TABLE_ARRAYS, "recovery", "name", "format_version"))
    for key in TABLE_ARRAYS:
        _check_size(key, fields[key])
    arrays = {key: _numbers(key, fields[key]) for key in TABLE_ARRAYS}
    return Tables(**arrays, recovery=fields.number("recovery"), name=fields.text("name", name))


def _check_size(key: str, table: Any) -> None:
    if not is_list(table) and not hasattr(table, "shape"):
        raise InputError(f"{key} must be a list, not {quoted(table)}.")
    shape = []
    while isinstance(table, list | tuple) and table:
        shape.append(len(table))
        table = table[0]
    shape += getattr(table, "shape", ())
    most = limits.MOST_REGISTER_QUBITS
    if (qubits := sum(map(qubits_for, shape))) > most or len(shape) > most + 1:
        raise InputError(
            f"{key} has {len(shape)} axes and needs {qubits} register qubits. The limit is {most}."
        )


def _numbers(label: str, values: Any) -> Any:
    """The values as floats. NumPy alone would take true for 1."""
    if isinstance(values, list | tuple):
        if all(type(value) is float for value in values):
            return values
        return [_numbers(f"{label}[{index}]", value) for index, value in enumerate(values)]
    return np.asarray(values) if hasattr(values, "shape") else decimal(label, values)
