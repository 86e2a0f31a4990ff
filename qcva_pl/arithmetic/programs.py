"""The integer tables of a whole oracle, and the gates that compute with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from qcva_pl.arithmetic.bit_simulator import Integers
from qcva_pl.arithmetic.blocks import Column, add, add_if, flip_if, lookup
from qcva_pl.arithmetic.circuit import Circuit, Wires, compare
from qcva_pl.arithmetic.forms import FormTables
from qcva_pl.arithmetic.gates import Gates, Register
from qcva_pl.arithmetic.integrand import Indices
from qcva_pl.arithmetic.segments import Segments
from qcva_pl.errors import InputError

# A few gigabytes, and some ten minutes on the bit simulator.
_MAX_GATES = 5e7


@dataclass(frozen=True, eq=False)
class OneFormProgram:
    """For a book that reads one form: its one driver addresses the table, and nothing is summed.

    Args:
        shares: Loss / ceiling in multiples of 2^−``value_bits``, as [scenario, cell].
        value_bits: The width of the uniform register.
    """

    shares: Integers
    value_bits: int

    def circuit(self) -> Circuit:
        """Look up the loss, and compare it."""
        wires = Wires()
        scenario = wires.take("scenario", _width(len(self.shares) - 1))
        driver = wires.take("drivers", _width(self.shares.shape[1] - 1))
        uniform = wires.take("uniform", self.value_bits)
        margin = wires.take("margin", self.value_bits + 1)
        work = wires.take("work", max(self.value_bits, len(scenario) + len(driver) - 1))
        stages = {
            "values": lookup([*driver, *scenario], [(margin, -self.shares)], work),
            "comparison": add(uniform, margin, work),
        }
        return Circuit(wires.registers, [driver], margin, stages)


@dataclass(frozen=True, eq=False)
class Program:
    """For any book: sum the forms, then each form's part of the loss and of the ceiling.

    Args:
        dates: Each scenario's date.
        driver_bits: The width of each driver's register.
        forms: The forms' tables.
        margin: The tables of minus the loss.
        ceiling: Those of the ceiling, or None where it is 2^``uniform_bits`` throughout.
        uniform_bits: The width of the uniform register.
    """

    dates: Indices
    driver_bits: Sequence[int]
    forms: FormTables
    margin: Segments
    ceiling: Segments | None
    uniform_bits: int

    def circuit(self) -> Circuit:
        """Lay out the registers, and write each stage."""
        tables = self.forms.drivers.values()
        # Half of a table's bits are ones, and each is written and cleared twice.
        gates = 2 * sum(int(table.widths.sum()) * table.numbers[0].size for table in tables)
        if gates > _MAX_GATES:
            raise InputError(
                f"Drivers of {list(self.driver_bits)} bits would take about {gates:.1e} gates, "
                f"and at most {_MAX_GATES:.0e} are built. Loosen tolerance, or lower qubits."
            )
        return _Assembly(self).circuit()


class _Assembly:
    def __init__(self, program: Program) -> None:
        self._program, self._wires = program, Wires()
        take, dates, ceiling = self._wires.take, program.dates, program.ceiling
        self._scenario = take("scenario", _width(len(dates) - 1))
        self._drivers = [take("drivers", bits) for bits in program.driver_bits]
        self._uniform = take("uniform", program.uniform_bits)
        self._one_a_date = len(dates) == dates[-1] + 1
        self._date = self._scenario if self._one_a_date else take("date", _width(dates[-1]))
        self._forms = [take("forms", program.forms.bits) for _ in program.forms.starts]

        least, greatest = program.margin.bounds
        highest = ceiling.bounds[1] if ceiling else 2**program.uniform_bits - 1
        self._below_units = take("margin", program.uniform_bits + 1 if ceiling else 0)
        self._margin = take("margin", 1 + _width(max(-least - 1, greatest + highest, 1)))
        self._ceiling = take("ceiling", max(_width(highest), 1) if ceiling else 0)
        self._sums = [(program.margin, self._margin)]
        if ceiling:
            self._sums.append((ceiling, self._ceiling))
        self._address_bits = _width(program.margin.bases.shape[2] - 1)
        longest_address = len(self._date) + max(self._address_bits, max(program.driver_bits) - 1)
        longest_sum = len(self._below_units) + len(self._margin)
        widest = max(longest_sum, longest_address, len(self._scenario), program.forms.bits)
        self._work = take("work", widest - 1)
        self._scratch: list[int] = []

    def circuit(self) -> Circuit:
        stages = {
            "scenario": self._start(),
            "forms": list(chain.from_iterable(map(self._add_driver, self._program.forms.drivers))),
            "values": list(chain.from_iterable(map(self._add_curves, range(len(self._forms))))),
            "comparison": self._compare(),
        }
        return Circuit(self._wires.registers, self._drivers, self._margin, stages)

    def _start(self) -> Gates:
        """The scenario gives the date, and the first content of every sum."""
        dates = self._program.dates
        columns: list[Column] = [] if self._one_a_date else [(self._date, dates)]
        columns += zip(self._forms, self._program.forms.starts, strict=True)
        columns += [(register, tables.constants[dates]) for tables, register in self._sums]
        return lookup(self._scenario, columns, self._work)

    def _add_driver(self, driver: int) -> Gates:
        """One look-up serves all the forms."""
        table, (*size, sign) = self._program.forms.drivers[driver], self._drivers[driver]
        parts = self._borrow(table.widths.tolist())
        columns = list(zip(parts, table.numbers, strict=True))
        fetch = lookup([*size, *self._date], columns, self._work)
        fetch += flip_if(sign, list(chain.from_iterable(parts)))
        sums = [add(part, form, self._work) for part, form in zip(parts, self._forms, strict=True)]
        return [*fetch, *chain.from_iterable(sums), *fetch]

    def _add_curves(self, form: int) -> Gates:
        """One look-up gives a segment of the loss and of the ceiling, and each is interpolated."""
        leading = self._forms[form][len(self._forms[form]) - self._address_bits :]
        rest = self._forms[form][: len(self._forms[form]) - self._address_bits]
        step = rest[len(rest) - self._program.margin.slope_bits :]
        tables = [
            column[:, form]
            for segments, _ in self._sums
            for column in (segments.bases, segments.rises, segments.falling)
        ]
        widths = [_width(table.max()) for table in tables]
        *fields, spare = self._borrow([*widths, max(widths[1::3])])
        fetch = lookup([*leading, *self._date], list(zip(fields, tables, strict=True)), self._work)
        gates = list(fetch)
        for place, (_, total) in enumerate(self._sums):
            base, rise, falling = fields[3 * place : 3 * place + 3]
            turn = flip_if(falling[0], step) if falling else []
            gates += [*add(base, total, self._work), *turn]
            for halvings, wire in enumerate(reversed(step)):
                gates += add_if(wire, rise[halvings:], total, spare, self._work)
            gates += turn
        return gates + fetch

    def _compare(self) -> Gates:
        if not self._ceiling:
            return add(self._uniform, self._margin, self._work)
        (spare,) = self._borrow([len(self._ceiling)])
        margin = [*self._below_units, *self._margin]
        return compare(self._uniform, self._ceiling, margin, spare, self._work)

    def _borrow(self, widths: Sequence[int]) -> list[Register]:
        """Registers on the wires that all steps share, and that each leaves at 0."""
        self._scratch += self._wires.take("scratch", max(sum(widths) - len(self._scratch), 0))
        ends = np.cumsum(widths)
        return [self._scratch[end - width : end] for end, width in zip(ends, widths, strict=True)]


def _width(largest: int) -> int:
    return int(largest).bit_length()
