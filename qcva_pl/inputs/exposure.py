"""A case file's ``[exposure]``: the dates on which the exposure is taken."""

from collections.abc import Sequence
from typing import NamedTuple

from qcva_pl.errors import InputError
from qcva_pl.finance import Instrument
from qcva_pl.finance.case import FLOWS_ON_DATE
from qcva_pl.inputs.sections.fields import Fields, is_list
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.text import quoted
from qcva_pl.support import checks, limits
from qcva_pl.support.limits import SAME_TIME


class Exposure(NamedTuple):
    """The arguments of ``Case`` that the section gives, and how far the curves must reach."""

    dates: tuple[float, ...]
    flows_on_date: str
    horizon: float


def read_exposure(case: Fields, trades: Sequence[Instrument], sources: Sources) -> Exposure:
    fields = Fields(case["exposure"], ("dates", "horizon", "flows_on_date"), "exposure")
    dates = _dates(fields, trades, sources)
    return Exposure(dates, fields.choice("flows_on_date", FLOWS_ON_DATE, "included"), dates[-1])


def _dates(fields: Fields, trades: Sequence[Instrument], sources: Sources) -> tuple[float, ...]:
    """Listed dates, or a count of equal steps up to the horizon."""
    written, horizon = fields["dates"], max(trade.maturity for trade in trades)
    if "horizon" in fields:
        horizon = fields.cell("horizon", sources.conventions).future(0, sources.calendar)
    if not is_list(written):
        spelt = quoted(written).strip("'").removesuffix(".0")
        whole = int(spelt) if spelt.isdecimal() else written
        count = checks.whole("exposure.dates", whole, least=1, most=limits.MOST_DATES)
        return tuple(horizon * (step / count) for step in range(1, count + 1))

    limits.check_count("exposure.dates", len(written), limits.MOST_DATES)
    column = Column("exposure.dates", list(written), conventions=sources.conventions)
    dates = sorted(column.future(row, sources.calendar) for row in range(len(column)))
    if not dates or len(set(dates)) < len(dates):
        raise InputError(f"exposure.dates must list distinct dates, not {quoted(written)}.")
    if "horizon" in fields and abs(horizon - dates[-1]) > SAME_TIME:
        raise InputError(
            f"exposure.horizon is {horizon:g}, but exposure.dates ends at {dates[-1]:g}."
        )
    return tuple(dates)
