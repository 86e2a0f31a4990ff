"""What each wire of an encoding's circuit is for."""

from collections import Counter
from typing import NamedTuple

from qcva_pl.books import AnyBook, as_book
from qcva_pl.circuits.reflection import Wire
from qcva_pl.constructions.encode import construction_named
from qcva_pl.constructions.encoding import Encoding


class Register(NamedTuple):
    """Wires with one ``name``. Their ``role`` is "time", "market", "objective" or "work"."""

    name: str
    role: str
    wires: tuple[Wire, ...]


def registers(part: Encoding, book: AnyBook | None) -> list[Register]:
    """Every wire of one circuit, once. The time and market wires come first in any oracle."""
    oracle, choices = part.oracle, part.choices
    free = [wire for wire in oracle.all_wires if wire not in oracle.objective]
    found = []
    sizes = [("date", "time", choices.time_qubits)]
    sizes += [
        (n, "market", s) for n, s in zip(_axis_names(part, book), choices.qubits, strict=True)
    ]
    for name, role, size in sizes:
        found.append(Register(name, role, tuple(free[:size])))
        del free[:size]
    turned = list(part.blocks)[1:] or ["objective"] * len(oracle.objective)
    found += [Register(n, "objective", (w,)) for n, w in zip(turned, oracle.objective, strict=True)]
    return [each for each in (*found, Register("work", "work", tuple(free))) if each.wires]


def qubit_roles(part: Encoding) -> str:
    """The circuit's qubits as a sum, such as "1 time + 2 market + 1 objective + 1 work"."""
    counts: Counter[str] = Counter()
    for register in registers(part, None):
        counts[register.role] += len(register.wires)
    return " + ".join(f"{count:,} {role}" for role, count in counts.items())


def wire_names(part: Encoding, book: AnyBook | None) -> dict[Wire, str]:
    """A name for each wire. Bit 1 is a register's first wire."""
    return {
        wire: f"{name}, bit {bit}" if len(wires) > 1 else name
        for name, _, wires in registers(part, book)
        for bit, wire in enumerate(wires, start=1)
    }


def _axis_names(part: Encoding, book: AnyBook | None) -> list[str]:
    count = len(part.choices.qubits)
    if book is None:
        return [f"axis {number + 1}" for number in range(count)]
    return construction_named(part.choices.preset).axis_names(as_book(book), count)
