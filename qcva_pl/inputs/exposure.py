"""A case file's ``[exposure]``: the dates on which the exposure is taken."""

from collections.abc import Sequence
from typing import NamedTuple

from qcva_pl.errors import InputError
from qcva_pl.finance import AutomaticDates, Instrument
from qcva_pl.finance.case import FLOWS_ON_DATE
from qcva_pl.finance.periods import Periods
from qcva_pl.finance.steps import increasing_times, one_each
from qcva_pl.inputs.sections.fields import Fields, is_list
from qcva_pl.inputs.sections.sources import Sources
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.text import folded, quoted
from qcva_pl.support import checks, limits
from qcva_pl.support.limits import SAME_TIME

CHOSEN_FIELDS = ("dates", "ends", "owners")


class Exposure(NamedTuple):
    """The arguments of ``Case`` that the section gives, and how far the curves must reach."""

    dates: Sequence[float]
    flows_on_date: str
    horizon: float


def read_exposure(case: Fields, trades: Sequence[Instrument], sources: Sources) -> Exposure:
    known = ("dates", "horizon", "flows_on_date", "chosen")
    fields = Fields(case.get("exposure", {}), known, "exposure")
    flows = fields.choice("flows_on_date", FLOWS_ON_DATE, "included")
    written, horizon = fields.get("dates", "auto"), max(trade.maturity for trade in trades)
    if "horizon" in fields:
        horizon = fields.cell("horizon", sources.conventions).future(0, sources.calendar)
    if isinstance(written, str) and folded(written) == "auto":
        automatic = AutomaticDates(horizon if "horizon" in fields else None)
        if "chosen" in fields:
            automatic = automatic.fixed(read_chosen(fields["chosen"], horizon))
        return Exposure(automatic, flows, horizon)
    if "chosen" in fields:
        raise InputError(f"exposure.chosen is for dates = 'auto', not {quoted(written)}.")
    dates = _given_dates(fields, horizon, sources)
    return Exposure(dates, flows, dates[-1])


def read_chosen(section: object, horizon: float) -> Periods:
    """Automatic dates as a run folder keeps them."""
    fields = Fields(section, CHOSEN_FIELDS, "exposure.chosen")
    lists = {"dates": fields["dates"], "ends": fields["ends"], "owners": fields.get("owners", [])}
    for key, values in lists.items():
        if not is_list(values):
            raise InputError(f"exposure.chosen.{key} must be a list, not {quoted(values)}.")
        limits.check_count(f"exposure.chosen.{key}", len(values), limits.MOST_DATES)
    dates, ends = (increasing_times(f"exposure.chosen.{k}", lists[k]) for k in ("dates", "ends"))
    last = len(dates) - 1
    owners = tuple(checks.whole("exposure.chosen.owners", n, most=last) for n in lists["owners"])
    one_each(f"exposure.chosen.{'owners' if owners else 'dates'}", owners or dates, ends)
    periods = Periods(dates, ends, owners=owners)
    for row, date in enumerate(dates):
        start, end = periods.bounds(row) if date <= ends[-1] else (0.0, 0.0)
        if not start <= date <= end or ends[-1] > horizon + SAME_TIME:
            raise InputError(
                f"exposure.chosen has the date {date:g}, and periods up to {ends[-1]:g}. Each date "
                f"must lie in its period, and each period within the horizon of {horizon:g}."
            )
    return periods


def _given_dates(fields: Fields, horizon: float, sources: Sources) -> tuple[float, ...]:
    """Listed dates, or a count of equal steps up to the horizon."""
    written = fields["dates"]
    if not is_list(written):
        spelt = quoted(written).strip("'").removesuffix(".0")
        if spelt.isalpha() and isinstance(written, str):
            raise InputError(
                f"exposure.dates must be 'auto', a whole number or a list, not {quoted(written)}."
            )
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
