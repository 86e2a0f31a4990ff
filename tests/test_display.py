"""Figures as people read them."""

import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import qcva_pl
from qcva_pl import plots
from qcva_pl.support.display import Rounding, formatted, level, money, percent, significant, titled

EXPONENT = re.compile(r"\de[-+]?\d")
TABLES = qcva_pl.Tables([1.0], [[0.25] * 4], [[0.1, 0.9, 0.2, 0.5]], [0.95], [0.02], 0.4)


def number(text):
    return float(text.replace(",", ""))


@pytest.mark.parametrize(
    ("estimate", "interval", "expected"),
    [
        (1569.26, (1560.7, 1577.82), ("1,569.3", "1,560.7 to 1,577.8")),
        (1.357513e7, (1.3451e7, 1.37e7), ("13,580,000", "13,450,000 to 13,700,000")),
        (1.0625, (1.05, 1.07), ("1.062", "1.050 to 1.070")),
        (2.5e-6, (2.4849e-6, 2.5151e-6), ("0.000002500", "0.000002485 to 0.000002515")),
        (-0.004, (-1.2, 1.2), ("0", "-1.2 to 1.2")),
        (0.0, (0.0, 0.0), ("0", "0 to 0")),
        (12.5, (12.5, 12.5 + 1e-13), ("12.500000", "12.500000 to 12.500000")),
    ],
)
def test_an_estimate_and_its_interval_share_a_place(estimate, interval, expected):
    rounded = Rounding.of_interval(interval)
    assert (rounded(estimate), rounded.span(interval)) == expected


@given(st.floats(-6, 12), st.floats(-4, 0))
def test_rounding_moves_no_figure_by_more_than_a_twentieth_of_the_half_width(size, share):
    estimate, reach = 10**size, 10 ** (size + share)
    figures = estimate - reach, estimate, estimate + reach
    texts = list(map(Rounding.of_interval(figures[::2]), figures))
    assert list(map(number, texts)) == pytest.approx(figures, rel=0, abs=0.0503 * reach)
    assert len({len(text.partition(".")[2]) for text in texts if text != "0"}) == 1
    assert not EXPONENT.search(" ".join(texts))


def test_small_errors_are_neither_exponents_nor_zero():
    assert [percent(each) for each in (7e-8, 1e-6, 0.415, 0.0, 12.5)] == [
        *("< 0.0001%", "0.0001%", "41.5%", "0%", "1,250%")
    ]
    beside = [percent(each, beside=0.01) for each in (7e-8, 0.00164, 0.5, 1e-17)]
    assert beside == ["< 0.01%", "0.16%", "50.00%", "0%"]
    assert percent(0.000164, beside=0.001) == "0.016%"
    assert [significant(each, least=1e-6) for each in (1.93e-33, 468.0)] == ["< 0.000001", "470"]
    assert (level(0.1), level(1e-5)) == ("90%", "99.999%")


def test_amounts_and_columns_have_the_decimals_that_they_need():
    shown = [money(each) for each in (1.357513e7, -2000.0, 479.493, 1.06249)]
    assert shown == ["13,575,130", "-2,000", "479.49", "1.0625"]
    assert formatted([2.7, 100 * 0.024, 0.0]) == ["2.7", "2.4", "0"]
    assert formatted([0.9801987, -1e-17]) == ["0.980199", "0"]
    assert formatted([12799.384, 5.0]) == ["12,799.38", "5.00"]


def test_a_name_that_says_nothing_is_left_out_of_a_title():
    assert [titled(name, "the CVA") for name in ("case", "Acme")] == ["The CVA", "Acme: the CVA"]


@pytest.mark.parametrize("size", [0, 1e-4, 1e11])
def test_a_book_of_any_size_is_written_in_full(size):
    book = replace(TABLES, exposure=size * TABLES.exposure, name="case")
    result = qcva_pl.run(book, simulation="shortcut")
    pattern = r"CVA (\S+), 90% total interval (\S+) to (\S+)"
    shown = list(map(number, re.fullmatch(pattern, repr(result).splitlines()[0]).groups()))
    assert shown == pytest.approx([result.cva.estimate, *result.cva.total_interval], rel=1e-3)
    ax = plots.convergence(result, Figure().add_subplot())
    ax.figure.draw_without_rendering()
    lettering = [text.get_text() for text in (*ax.texts, *ax.get_yticklabels())]
    assert not EXPONENT.search(" ".join([repr(result), result._repr_html_(), *lettering]))
