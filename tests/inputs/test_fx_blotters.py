"""An FX forward is the two amounts that it exchanges, however its blotter spells them."""

import pytest

from qcva_pl import InputError, QcvaWarning, load_case
from qcva_pl.finance import Trade

BUYS_DOLLARS = Trade("USD", "forward", 0.8, 1, "long", 5e6)


def forward(headers, cells):
    return f"Product,Value Date,{headers}\nFX Forward,1Y,{cells}"


@pytest.mark.parametrize(
    ("base", "foreign", "rate"), [("USD", "EUR", 1.1), ("USD", "JPY", 1 / 150), ("HUF", "EUR", 400)]
)
@pytest.mark.parametrize("base_first", [False, True])
@pytest.mark.parametrize("deals_base", [False, True])
@pytest.mark.parametrize("side", ["Buy", "Sell"])
def test_the_dealt_currency_is_bought(
    desk, write, base, foreign, rate, base_first, deals_base, side
):
    desk["currency"] = base
    desk["currencies"][0] |= {"name": foreign, "spot": rate}
    amounts = {foreign: 3e8, base: 3e8 * rate}
    first, second = (base, foreign) if base_first else (foreign, base)
    dealt, other = (base, foreign) if deals_base else (foreign, base)
    bought, sold = (dealt, other) if side == "Buy" else (other, dealt)
    quote = amounts[second] / amounts[first]
    for text in (
        forward(
            "Pair,B/S,Dealt Ccy,Amount,Rate",
            f"{first}/{second},{side},{dealt},{amounts[dealt]},{quote}",
        ),
        forward(
            "Sold Ccy,Sold Amount,Bought Ccy,Bought Amount",
            f"{sold},{amounts[sold]},{bought},{amounts[bought]}",
        ),
    ):
        (trade,) = load_case(desk | {"trades": write(text)}).trades
        expected = (3e8 if bought == foreign else -3e8, rate)
        assert (trade.quantity, trade.strike) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Buy Ccy,Buy Amt (mm),Sell Ccy,Sell Amt (mm),Rate,Pair", "USD,5,EUR,-4,1.25,EURUSD"),
        ("Pay Ccy,Pay Amount,Receive Ccy,Receive Amount", "EUR,4m,USD,5m"),
        ("Buy Amount (USD),Sell Amount (EUR)", "5000000,4000000"),
        ("Ccy1,Amount1,Ccy2,Amount2", "EUR,-4000000,USD,5000000"),
        ("Buy/Sell,Ccy1,Amount1,Ccy2,Amount2", "Sell,EUR,4000000,USD,5000000"),
        ("Pair,Notional Ccy,Notional,Rate", "EURUSD,USD,5000000,1.25"),
        ("Pair,Side,Quantity,Notional,Rate", "EURUSD,Sell,1,4000000,1.25"),
        ("Pair,Quantity,Notional,Rate", "EURUSD,-1,4000000,1.25"),
        ("Pair,Side,Quantity,Notional,Rate", "EURUSD,Sell,4000000,5000000,1.25"),
        ("Pair,Side,Quantity,Notional (USD),Rate", "EURUSD,Sell,4m,5m,1.25"),
        ("Pair,Side,Lots,Lot Size,Notional,Rate", "EURUSD,Sell,32,125000,4000000,1.25"),
        ("Pair,Side,Quantity (mm),Rate", "EURUSD,Sell,4,1.25"),
    ],
)
def test_other_layouts_of_the_same_forward(read, headers, cells):
    assert read(forward(headers, cells)) == (BUYS_DOLLARS,)


def test_two_amounts_need_no_product(read):
    text = "Buy Currency,Buy Amount,Sell Currency,Sell Amount,Settlement Date\nUSD,5m,EUR,4m,1Y"
    assert read(text) == (BUYS_DOLLARS,)


@pytest.mark.parametrize(
    ("headers", "cells", "notice"),
    [
        ("Pair,Side,Currency,Notional,Rate", "EURUSD,Buy,USD,5m,1.25", "currency that is dealt"),
        ("Pair,Side,Notional Ccy,Notional,Rate", "EURUSD,Short,USD,5m,1.25", "that of EUR"),
        ("Pair,Side,Quantity (USD),Rate", "EURUSD,Buy,5m,1.25", "that of USD"),
        ("Pair,Side,Quantity,Notional,Rate", "EURUSD,Sell,4,1m,1.25", "were multiplied"),
        (
            "Pair,Side,Quantity,Notional,Rate",
            "EURUSD,Sell,4m,7m,1.25",
            "notional beside it was not used",
        ),
    ],
)
def test_a_reading_that_could_be_otherwise_is_announced(read, headers, cells, notice):
    with pytest.warns(QcvaWarning, match=f"row 2: .*{notice}"):
        assert read(forward(headers, cells)) == (BUYS_DOLLARS,)


@pytest.mark.parametrize(
    ("headers", "cells", "fault"),
    [
        ("Buy Ccy,Buy Amount,Sell Ccy,Sell Amount,Rate", "USD,5m,EUR,4m,1.3", "'1.3' contradicts"),
        ("Buy Ccy,Buy Amount,Sell Ccy,Sell Amount", "USD,5m,USD,4m", "no exchange"),
        ("Buy Ccy,Buy Amount,Sell Ccy,Sell Amount", "USD,-5m,EUR,4m", "is received"),
        ("Buy Ccy,Buy Amount,Sell Ccy,Sell Amount", "USD,5m,EUR,", "Sell Amount is missing"),
        ("Ccy1,Amount1,Ccy2,Amount2", "USD,5m,EUR,4m", "opposite signs"),
        ("Side,Ccy1,Amount1,Ccy2,Amount2", "Sell,USD,5m,EUR,-4m", "opposite signs"),
    ],
)
def test_amounts_that_make_no_forward_are_refused(read, headers, cells, fault):
    with pytest.raises(InputError, match=f"row 2: .*{fault}"):
        read(forward(headers, cells))
