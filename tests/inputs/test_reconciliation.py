"""A blotter's own values are compared with ours, and `qcva check` says how it was read."""

import math
from pathlib import Path

import pytest

from qcva_pl import QcvaWarning
from qcva_pl.cli import main
from qcva_pl.finance import Digital, Swap, Swaption, Trade
from qcva_pl.inputs import load_case
from qcva_pl.inputs.summary import in_words

HEAD = "Ref,Product,Underlying,Side,Ccy,Notional,Strike,Rate %,Start,Maturity,Frequency"
ROWS = ("F1,Forward,USD,Buy,,5m,0.8,,,1Y,", "F2,Forward,USD,Sell,,2m,0.7,,,1Y,")
ROWS += ("S3,IRS,,Pay,USD,10m,,2,0,2Y,1Y",)
# In euros, at a spot of 0.9 and rates of 3% and 4%.
VALUES = (
    5e6 * (0.9 * math.exp(-0.04) - 0.8 * math.exp(-0.03)),
    -2e6 * (0.9 * math.exp(-0.04) - 0.7 * math.exp(-0.03)),
    9e6 * (1 - 0.02 * math.exp(-0.04) - 1.02 * math.exp(-0.08)),
)


def marked(header, factors):
    marks = (f"{value * factor:.2f}" for value, factor in zip(VALUES, factors, strict=True))
    return "\n".join([f"{HEAD},{header}", *map(",".join, zip(ROWS, marks, strict=True))])


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("MTM", 1.02),
        ("NPV", -1),
        ("PV (EUR k)", 1e-3),
        ("MtM USD", 1 / 0.9),
        ("Market Value", -1 / 0.9),
    ],
)
def test_marks_that_agree_under_one_convention_pass(read, header, factor):
    assert len(read(marked(header, [factor] * 3))) == 3


@pytest.mark.parametrize("header", ["MTM", "Dirty NPV", "Present Value (EUR)"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("fault", [-1, 1.2, 1e-3])
def test_the_trade_that_differs_is_named(read, header, sign, fault):
    notice = rf"1 of 3 trades: 'S3' in .*row 4 \(\S+ against our {VALUES[2]:,.2f}\)"
    with pytest.warns(QcvaWarning, match=notice):
        read(marked(header, [sign, sign, sign * fault]))


def test_a_mark_that_cannot_be_read_stops_nothing(read):
    with pytest.warns(QcvaWarning, match="'pending'.*not compared"):
        assert len(read(f"{HEAD},MTM\n{ROWS[0]},pending\n{ROWS[1]},")) == 2
    with pytest.warns(QcvaWarning, match="currency that the case lacks"):
        read(marked("MTM (JPY)", [170] * 3))


def test_check_shows_each_column_and_each_trade(capsys):
    for folder in ("fx-side-reversed", "notional-scale-ignored"):
        assert main(["check", str(Path(__file__).parent / "ordinary" / folder / "case.toml")]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "buys USD 2,140,000 for EUR 2,000,000 in 1y" in shown
    assert "column 'Notional (EURm)' notional, in EUR, times 1,000,000" in shown
    assert "column 'Fixed Rate (%)' fixed_rate, in percent (from the header)" in shown
    assert "column 'Ref' not needed" in shown


@pytest.mark.parametrize(
    ("trade", "words"),
    [
        (Trade("KO", "forward", 95, 1, "short", 10), "sells 10 KO for EUR 950 in 1y"),
        (
            Trade("USD", "put", 0.9, 1, "short", 1e3),
            "has sold the right to sell USD 1,000 for EUR 900",
        ),
        (
            Digital("KO", "digital_put", 90, 1, "long", 500),
            "receives EUR 500 if KO is below EUR 90",
        ),
        (
            Swap("receiver", 1e6, 0.03, 0, 5, 1, 1, "USD"),
            "receives 3% fixed on USD 1,000,000 and pays",
        ),
        (Swaption("payer", 1e6, 0.03, 2, 5, 1, 1), "holds the right in 2y to pay 3% fixed on EUR"),
    ],
)
def test_each_product_in_plain_words(desk, trade, words):
    assert in_words(trade, load_case(desk | {"trades": [trade]}).market).startswith(words)
