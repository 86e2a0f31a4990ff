"""Choosing every register's bits from the tolerance, one rounding after another."""

from collections.abc import Callable, Sequence
from functools import cache
from math import ceil, log2

import numpy as np
from scipy.special import ndtri

from qcva_pl.arithmetic.bit_simulator import Integers
from qcva_pl.arithmetic.circuit import good_share
from qcva_pl.arithmetic.drivers import cells_of, nodes_of
from qcva_pl.arithmetic.forms import FormTables
from qcva_pl.arithmetic.integrand import Integrand, Points
from qcva_pl.arithmetic.programs import OneFormProgram, Program
from qcva_pl.arithmetic.roundings import Roundings
from qcva_pl.arithmetic.segments import Lines, Segments
from qcva_pl.grids.nodes import normal_nodes
from qcva_pl.support.arrays import Floats

MAX_DRIVER_BITS = 12
_MAX_FORM_BITS, _MAX_RANGE_BITS, _MAX_VALUE_BITS = 16, 26, 26
_MAX_TABLE_ENTRIES = 2**24
# Each rounding's claim on the error still unspent. What one leaves passes to those after it.
_CLAIMS = {"range": 1, "drivers": 7, "forms": 3, "lookups": 4, "values": 2, "uniform": 1}
# A driver gets a bit fewer for each time that its effect is this many times smaller.
_EFFECT_PER_BIT = 2.5
# One bit keeps a driver's variance, so it is dropped only when far from deserving that.
_DROPPED_BELOW = -3


def choose_bits(
    integrand: Integrand,
    effects: Floats,
    points: Points,
    budget: float,
    driver_bits: Sequence[int] | None = None,
    interpolate: bool = True,
) -> tuple[Program | OneFormProgram, tuple[int, ...], Roundings]:
    """The program of fewest bits whose errors add up to ``budget``, with its drivers' bits."""
    scenarios = points.scenarios
    forms = integrand.forms_at(scenarios, points.drivers)
    one_form = len(forms) == 1
    claims = {"drivers": 1, "values": 1} if one_form else dict(_CLAIMS)
    if not integrand.has_shifts:
        claims.pop("uniform", None)
    roundings = Roundings(points, integrand.probabilities(scenarios, forms), budget, claims)
    if not one_form:
        exponent = roundings.choose(
            "range",
            lambda bits: integrand.limited(2.0**bits).probabilities(scenarios, forms),
            range(_MAX_RANGE_BITS + 1),
            guess=7 if integrand.has_shifts else 1,
        )
        integrand = integrand.limited(2.0**exponent)
    bits = _choose_drivers(roundings, integrand, effects, driver_bits)
    cells = cells_of(points.drivers, bits)
    if one_form:
        return _one_form_program(roundings, integrand, bits[0], cells[0]), bits, roundings
    return _program(roundings, integrand, bits, cells, interpolate), bits, roundings


def _choose_drivers(
    roundings: Roundings, integrand: Integrand, effects: Floats, given: Sequence[int] | None
) -> tuple[int, ...]:
    points = roundings.points
    handicaps = np.log(np.maximum(effects / (effects[0] or 1), 1e-30)) / np.log(_EFFECT_PER_BIT)
    handicaps[0] = 0

    def allocation(half_bits: int) -> tuple[int, ...]:
        deserved = half_bits / 2 + handicaps
        bits = np.where(deserved < _DROPPED_BELOW, 0, np.maximum(np.floor(deserved), 1))
        return tuple(int(each) for each in bits)

    @cache
    def rounded(bits: tuple[int, ...]) -> Floats:
        nodes = nodes_of(cells_of(points.drivers, bits), bits)
        return integrand.probabilities(
            points.scenarios, integrand.forms_at(points.scenarios, nodes)
        )

    if given is None:
        options = range(2, 2 * MAX_DRIVER_BITS + 1)
        guess = round(-log2(roundings.budget)) + 3
        given = allocation(
            roundings.fewest("drivers", lambda level: rounded(allocation(level)), options, guess)
        )
    roundings.on_nodes = rounded(tuple(given))
    roundings.accept("drivers", roundings.on_nodes)
    return tuple(given)


def _one_form_program(
    roundings: Roundings, integrand: Integrand, driver_bits: int, cells: Integers
) -> OneFormProgram:
    nodes, count = normal_nodes(driver_bits)[0], len(integrand.dates)
    scenarios = np.repeat(np.arange(count), len(nodes))
    forms = integrand.forms_at(scenarios, np.tile(nodes, (1, count)))
    shares = integrand.probabilities(scenarios, forms).reshape(count, -1)
    sampled = shares[roundings.points.scenarios, cells]
    bits = roundings.choose(
        "values",
        lambda bits: np.rint(sampled * 2**bits) / 2**bits,
        range(1, _MAX_VALUE_BITS + 1),
        guess=1,
    )
    return OneFormProgram(np.rint(shares * 2**bits).astype(np.int64), bits)


def _program(
    roundings: Roundings,
    integrand: Integrand,
    driver_bits: tuple[int, ...],
    cells: Sequence[Integers],
    interpolate: bool,
) -> Program:
    scenarios = roundings.points.scenarios
    dates = integrand.dates[scenarios]
    # A form that wraps around changes a probability by at most 1, so this bounds the harm.
    chance = roundings.allowance("forms") * roundings.amplitude / (10 * integrand.offsets.shape[1])
    reach = -float(ndtri(chance / 2))

    def on_forms(bits: int) -> Floats:
        tables = FormTables.of(integrand, driver_bits, bits, reach)
        values = tables.values(dates, tables.numbers(scenarios, dates, cells))
        return integrand.probabilities(scenarios, values)

    curves = len(integrand.loadings) * integrand.offsets.shape[1]
    widest = min(_MAX_FORM_BITS, int(log2(_MAX_TABLE_ENTRIES / curves)))
    form_bits = roundings.choose(
        "forms", on_forms, range(2, widest + 1), guess=round(-log2(roundings.budget))
    )
    forms = FormTables.of(integrand, driver_bits, form_bits, reach)
    numbers = forms.numbers(scenarios, dates, cells)

    @cache
    def lines(address_bits: int, slope_bits: int) -> tuple[Lines, Lines]:
        sums = integrand.loss, integrand.ceiling
        loss, ceiling = (Lines.fit(each, forms, address_bits, slope_bits) for each in sums)
        return loss, ceiling

    def segments(split: tuple[int, int], bits: int) -> tuple[Segments, Segments | None]:
        loss, ceiling = lines(*split)
        highs = ceiling.rounded(2.0**bits, positive=True) if integrand.has_shifts else None
        return loss.rounded(-(2.0**bits)), highs

    def on_tables(
        split: tuple[int, int], bits: int = _MAX_VALUE_BITS, uniform_bits: int = _MAX_VALUE_BITS
    ) -> Floats:
        margin, ceiling = segments(split, bits)
        highs = ceiling.totals(dates, numbers, form_bits) if ceiling else 2**bits
        return good_share(-margin.totals(dates, numbers, form_bits), highs, uniform_bits)

    split = _choose_split(roundings, on_tables, form_bits, integrand, interpolate)
    options = range(1, _MAX_VALUE_BITS + 1)
    guess = ceil(-log2(roundings.amplitude) - log2(roundings.allowance("values")) / 2)
    uniform_bits = value_bits = roundings.choose(
        "values", lambda bits: on_tables(split, bits), options, guess
    )
    if integrand.has_shifts:
        uniform_bits = roundings.choose(
            "uniform", lambda bits: on_tables(split, value_bits, bits), options, guess
        )
    return Program(integrand.dates, driver_bits, forms, *segments(split, value_bits), uniform_bits)


def _choose_split(
    roundings: Roundings,
    on_tables: Callable[[tuple[int, int]], Floats],
    form_bits: int,
    integrand: Integrand,
    interpolate: bool,
) -> tuple[int, int]:
    """How many of a form's bits address its table, and how many interpolate within a row."""
    read = roundings.fewest(
        "lookups", lambda bits: on_tables((bits, 0)), range(1, form_bits + 1), form_bits - 1
    )
    splits = [(read, 0)]
    if interpolate:
        for total in range(read, min(read + 1, form_bits) + 1):
            splits += [(address, total - address) for address in range(total)]
    # A row is looked up and cleared. A bit of slope copies and adds each sum, of about this width.
    width = roundings.bits["range"] + form_bits + 2
    per_slope_bit = 2 * width * (2 if integrand.has_shifts else 1)
    splits.sort(key=lambda s: 2 * len(integrand.loadings) * 2 ** s[0] + per_slope_bit * s[1])
    allowance = roundings.allowance("lookups")
    split = next(s for s in splits if s == (read, 0) or roundings.error(on_tables(s)) <= allowance)
    roundings.accept("lookups", on_tables(split))
    roundings.bits["lookups"], roundings.bits["slopes"] = split
    return split
