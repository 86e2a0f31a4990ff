"""The linear forms in whole numbers: what each scenario starts them at, and each driver adds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcva_pl.arithmetic.bit_simulator import Integers
from qcva_pl.arithmetic.integrand import Indices, Integrand
from qcva_pl.grids.nodes import normal_nodes
from qcva_pl.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class DriverTable:
    """What one driver adds to each form.

    Only the positive nodes are stored. A number n of w bits stands for n + ½ − 2^(w−1) steps, so
    complementing its bits negates it, and the sign of the driver costs no Toffoli.

    Args:
        widths: The bits of each form's number. It has none if the driver does not move the form.
        numbers: As [form, date, node].
    """

    widths: Integers
    numbers: Integers

    def addends(self, dates: Indices, cells: Integers) -> Integers:
        """The numbers [form, point] at the driver's cells, those of negative sign included."""
        negated = (1 << self.widths)[:, None, None] - 1 - self.numbers
        table = np.concatenate([self.numbers, negated], axis=2)
        return table.reshape(len(table), -1).take(dates * table.shape[2] + cells, axis=1)


@dataclass(frozen=True, eq=False)
class FormTables:
    """Each form as an unsigned number of ``bits`` bits, over a range of its own on each date.

    Args:
        bits: The width of every form's register.
        centres: The value for which each number stands, as [date, form, number].
        starts: Each register's first content, as [form, scenario].
        drivers: The table of each driver that has any bits.
    """

    bits: int
    centres: Floats
    starts: Integers
    drivers: dict[int, DriverTable]

    @classmethod
    def of(
        cls, integrand: Integrand, driver_bits: Sequence[int], bits: int, reach: float
    ) -> "FormTables":
        """Cover ``reach`` deviations around every shift. Beyond them, a register wraps around."""
        nodes = [normal_nodes(width)[0][: max(2**width // 2, 1)] for width in driver_bits]
        extremes = np.abs(integrand.loadings) @ [each[-1] for each in nodes]
        margins = np.clip(extremes, 1e-6, reach)
        firsts = np.searchsorted(integrand.dates, np.arange(len(margins)))
        low = np.minimum.reduceat(integrand.offsets, firsts) - margins
        high = np.maximum.reduceat(integrand.offsets, firsts) + margins
        # Each rounding may push an extreme node half a step further, where it must not wrap.
        spare = min((np.count_nonzero(driver_bits) + 1) / 2, 2**bits / 8)
        steps = (high - low) / (2**bits - 1 - 2 * spare)
        low -= spare * steps

        starts = (integrand.offsets - low[integrand.dates]) / steps[integrand.dates]
        drivers = {}
        for driver in np.flatnonzero(driver_bits).tolist():
            exact = (integrand.loadings[:, :, driver] / steps).T[:, :, None] * nodes[driver]
            largest = np.abs(exact).max(axis=(1, 2))
            widths = np.array(
                [int(size).bit_length() + 1 if size > 0.25 else 0 for size in largest]
            )
            bias = (1 << widths) // 2
            numbers = np.floor(exact).astype(np.int64) + bias[:, None, None]
            drivers[driver] = DriverTable(widths, numbers * (widths > 0)[:, None, None])
            starts -= ((1 << widths) - 1) / 2
        centres = low[:, :, None] + steps[:, :, None] * np.arange(2**bits)
        return cls(bits, centres, np.rint(starts.T).astype(np.int64), drivers)

    def numbers(self, scenarios: Indices, dates: Indices, cells: Sequence[Integers]) -> Integers:
        """What the registers hold, as [form, point]."""
        totals = self.starts.take(scenarios, axis=1)
        for driver, table in self.drivers.items():
            totals += table.addends(dates, cells[driver])
        return totals & (2**self.bits - 1)

    def values(self, dates: Indices, numbers: Integers) -> Floats:
        """The forms for which those numbers stand."""
        return self.centres[dates, np.arange(len(numbers))[:, None], numbers]
