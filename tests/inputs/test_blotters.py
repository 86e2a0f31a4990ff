"""A blotter is priced as the book that it describes, or the difference is announced."""

from pathlib import Path

import pytest

from qcva_pl import InputError, QcvaWarning, classical_cva, load_case
from qcva_pl.finance import Digital, Trade

ORDINARY = Path(__file__).with_name("ordinary")
HEAD, ROW = "Underlying,Strike,Expiry,Qty", "KO,100,1Y,5"
CALL = Trade("KO", "call", 100, 1, multiplier=5)


def with_columns(headers, *rows):
    return "\n".join([f"{HEAD},{headers}", *(f"{ROW},{row}" for row in rows)])


def cva(folder):
    return classical_cva(load_case(ORDINARY / folder / "case.toml"), paths=2**12).cva


# For bought options the CVA is 0.6 x today's Black-Scholes value x the probability of default.
def test_a_digital_beside_a_call_put_column_has_a_digitals_cva():
    assert cva("exotic-as-vanilla") == pytest.approx(11.6740, rel=1e-3)


def test_a_cancelled_trade_adds_nothing_to_the_cva():
    with pytest.warns(QcvaWarning, match=r"left out 1 of 2 rows \(1 cancelled\).*row 3"):
        assert cva("dead-trades-priced") == pytest.approx(330.2925, rel=1e-3)


def test_a_brokers_opening_and_closing_trades_net():
    assert cva("broker-blotter-refused") == pytest.approx(111.5628, rel=1e-3)


def test_currencies_under_a_brokers_header_are_noticed():
    with pytest.warns(QcvaWarning, match="CurrencyPrimary has 'USD', 'JPY'.*one currency"):
        load_case(ORDINARY / "mixed-book-unwarned" / "case.toml")


@pytest.mark.parametrize(
    ("headers", "row", "kind"),
    [
        ("Product,Option Type", "Vanilla Option,Call", "call"),
        ("ProductType,PutCall", "EquityOption,P", "put"),
        ("SecType,Right", "OPT,C", "call"),
        ("Trade Type,Call/Put", "EQUITYOPTION,PUT", "put"),
        ("Call/Put,Payoff Type", "Put,Cash-or-nothing", "digital_put"),
        ("Type,Product", "Call,Binary", "digital_call"),
        ("Instrument,C/P", "Digital Option,C", "digital_call"),
        ("Type,Description", "Call,European Digital", "digital_call"),
        ("Product,Option Type", "Equity Forward,", "forward"),
        ("Option Type,Instrument", "N/A,Forward", "forward"),
        ("Type,Instrument", "Call,KO", "call"),
        ("Type,Option Style", "Call,Digital", "digital_call"),
        ("Type,Instrument Class", "Put,Binary", "digital_put"),
        ("Type,Description", "Call,KO digital call 100", "digital_call"),
        ("Type,Product", "Call,KO Apr27 100 C", "call"),
    ],
)
def test_all_the_columns_that_describe_a_product_decide_it(read, headers, row, kind):
    (trade,) = read(with_columns(headers, row))
    assert (trade.type, isinstance(trade, Digital)) == (kind, "digital" in kind)


@pytest.mark.parametrize(
    ("headers", "row", "fault"),
    [
        ("Product,Call/Put", "Barrier Option,Call", "Product 'Barrier Option' is not modelled"),
        ("Option Type,Trade Type", "Put,AsianOption", "'AsianOption' is not modelled"),
        ("Option Type,Instrument", "Call,Up-and-Out", "'Up-and-Out' is not modelled"),
        ("Type,Product", "Call,KO Apr27 knock-in", "knock in"),
        ("Type,Payoff", "Call,Asset-or-nothing digital", "asset or nothing"),
        ("Type,Product Description", "Call,Lookback call on KO", "lookback"),
        ("Type,Trade Type", "Call,Shout option", "'Shout option' is not one of"),
        ("Type,Product", "Call,Wedding cake", "'Wedding cake' is not one of.*aliases"),
        ("Type,Product", "Put,Forward", "Type 'Put' with Product 'Forward' is not one of"),
        ("Product,Call/Put", "Option,", "does not say call or put"),
        ("Product,Call/Put", "Stock,", "'Stock' is not one of"),
        ("Type,Barrier Level", "Call,120", "Barrier Level '120' means a barrier"),
        ("Type,Exercise Style", "Call,Bermudan", "Bermudan exercise, which is not modelled"),
        ("Type,Style", "Digital call,American", "American exercise"),
        ("Type,Side,Long/Short", "Call,Sell,Long", "contradicts"),
        ("Type,Side", "Call,", "Side is missing"),
    ],
)
def test_what_is_not_priced_is_refused_by_name(read, headers, row, fault):
    with pytest.raises(InputError, match=f"table.csv, row 2: .*{fault}"):
        read(with_columns(headers, row))


def test_a_ticker_of_one_letter_is_not_found_within_a_word(desk, read):
    desk["assets"][0]["name"] = "A"
    with pytest.raises(InputError, match="'Napoleon call' is not one of"):
        read(with_columns("Type,Product", "Call,Napoleon call").replace("KO", "A"))


def test_a_digital_pays_its_payout_for_each_unit(read):
    digital, call = read(with_columns("Type,Payout,Barrier", "Digital call,20,0", "Call,,None"))
    assert (digital.multiplier, call) == (100, CALL)


@pytest.mark.parametrize(
    ("header", "live", "dead"),
    [
        ("Trade Status", "LIVE", "Canceled"),
        ("deal_state", "Verified", "Terminated"),
        ("StatusCode", "Open", "Closed (early)"),
        ("Order Status", "Filled", "CANCELLED_BY_USER"),
        ("Lifecycle", "", "Expired"),
        ("IsActive", "Y", "N"),
        ("Cancelled", "FALSE", "TRUE"),
    ],
)
def test_dead_rows_are_left_out_unread_and_counted(read, header, live, dead):
    text = with_columns(f"Type,{header}", f"Call,{live}", f"Barrier,{dead}", f"Put,{dead}")
    with pytest.warns(QcvaWarning, match="left out 2 of 3 rows"):
        assert read(text) == (CALL,)


def test_rows_that_have_matured_or_hold_nothing_are_left_out(read):
    rows = ["KO,100,2026-03-20,5", "KO,100,2026-04-15,5", "KO,100,1Y,0", "KO,100,2027-04-15,5"]
    with pytest.warns(QcvaWarning, match=r"\(2 matured, 1 closed\)"):
        assert read("\n".join([HEAD, *rows]), defaults={"type": "call"}) == (CALL,)
    with pytest.raises(InputError, match=r"no live trade.*2 matured"):
        read("\n".join([HEAD, *rows[:2]]))


def test_an_unknown_status_is_priced_with_a_warning_until_it_has_an_alias(read):
    text = with_columns("Type,Status", "Call,Live", "Call,Storno")
    with pytest.warns(QcvaWarning, match="Status is 'Storno' are priced as live"):
        assert len(read(text)) == 2
    with pytest.warns(QcvaWarning, match="1 cancelled"):
        assert len(read(text, aliases={"storno": "cancelled"})) == 1


@pytest.mark.parametrize(
    ("long", "short"),
    [("BUY_TO_OPEN", "SELL_TO_OPEN"), ("Buy to Close", "SellToClose"), ("BTO", "STC"), (1, -1)],
)
def test_brokers_words_for_a_side(read, long, short):
    trades = read(with_columns("Type,Action", f"Call,{long}", f"Call,{short}"))
    assert [trade.quantity for trade in trades] == [5, -5]


def test_a_trade_type_may_hold_the_side_or_something_else_again(read):
    assert read(with_columns("Type,Trade Type", "Call,Sell"))[0].quantity == -5
    with pytest.warns(QcvaWarning, match="Not read: 'Trade Type'"):
        assert read(with_columns("Type,Trade Type", "Call,Hedge")) == (CALL,)


def test_unread_columns_are_named_in_one_warning_unless_harmless_or_ignored(read):
    headers = "Type,Trade Id,Trade Date,Trader,Premium,Empty,Gearing,Short Flag,Action,Notes"
    text = with_columns(headers, "Call,T1,2026-01-05,jd,3.2,,2,Y,Amend,knock-out at 120")
    with pytest.warns(QcvaWarning) as caught:
        read(text)
    (warning,) = caught
    assert "Not read: 'Gearing', 'Short Flag', 'Action', 'Notes'. " in str(warning.message)
    assert read(text, ignore=["gearing", "Short Flag", "Action", "Notes"]) == (CALL,)


def test_a_known_column_that_a_trade_has_no_use_for_counts_as_unread(read):
    with pytest.warns(QcvaWarning, match="Not read: 'Payout'"):
        read(with_columns("Type,Payout", "Call,20"))


@pytest.mark.parametrize(
    "header",
    ["Counterparty Id", "CptyName", "counter_party", "Client Code", "NettingSetID", "Ccy Code"],
)
def test_rows_that_do_not_net_are_noticed_under_any_ordinary_header(read, header):
    with pytest.warns(QcvaWarning, match=f"{header} has 'EUR', 'B'"):
        read(with_columns(f"Type,{header}", "Call,EUR", "Call,B"))
    assert len(read(with_columns(f"Type,{header}", "Call,EUR", "Call,eur"))) == 2


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("USD,Forward,,Buy,1000,,0.8", Trade("USD", "forward", 0.8, 1, "long", 1000)),
        ("USD/EUR,FxOption,Put,Sell,1000,USD,0.8", Trade("USD", "put", 0.8, 1, "short", 1000)),
        ("USDEUR,FX Option,Put,Buy,800,EUR,0.8", Trade("USD", "put", 0.8, 1, "long", 1000)),
        ("EURUSD,FX Option,Call,Buy,800,,1.25", Trade("USD", "put", 0.8, 1, "long", 1000)),
        ("EUR/USD,FX Fwd,,Buy,1000,USD,1.25", Trade("USD", "forward", 0.8, 1, "long", 1000)),
    ],
)
def test_an_fx_trade_may_be_quoted_either_way_round(read, row, expected):
    head = "Ccy Pair,Product,Call/Put,Buy/Sell,Notional,Notional Ccy,Strike,Expiry"
    assert read(f"{head}\n{row},1Y") == (expected,)


@pytest.mark.parametrize("size", ["Notional (USD)", "Amount [usd]"])
def test_a_header_may_give_the_currency_of_a_notional(read, size):
    head = f"Pair,Product,Buy/Sell,{size},Rate,Value Date"
    expected = Trade("USD", "forward", 0.8, 1, "long", 1000)
    with pytest.warns(QcvaWarning, match="side was taken to be that of USD"):
        assert read(f"{head}\nEURUSD,FX Forward,Buy,1000,1.25,1Y") == (expected,)
    swaps = f"Product,Side,{size},Rate (%),Start,Maturity,Frequency\nIRS,Pay,9000,3,0,5Y,6M"
    assert read(swaps)[0].currency == "USD"
    with pytest.raises(InputError, match="JPY"):
        read(swaps.replace(size, "Notional (JPY mm)"))


def test_a_currency_that_may_be_the_notionals_is_pointed_out(read):
    text = "Pair,Product,Notional,Ccy,Strike,Expiry\nEURUSD,Forward,1000,USD,1.25,1Y"
    with pytest.warns(QcvaWarning, match="Ccy 'USD', but its size was counted in EUR"):
        assert read(text)[0].multiplier == 1250
    assert read(text, columns={"notional_currency": "Ccy"})[0].multiplier == 1000


def test_buy_and_sell_are_the_position_under_any_header(read):
    trades = read(with_columns("Type,Instruction", "Call,BUY_TO_OPEN", "Call,SELL_TO_OPEN"))
    assert [trade.quantity for trade in trades] == [5, -5]
    with pytest.warns(QcvaWarning, match="Not read: 'Bucket'"):
        assert read(with_columns("Type,Bucket", "Call,Short")) == (CALL,)


def test_a_trade_that_was_terminated_early_is_left_out(read):
    with pytest.warns(QcvaWarning, match="1 closed"):
        assert read(with_columns("Type,Termination Date", "Call,", "Put,2026-01-05")) == (CALL,)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Confirmation Status", "Cancelled"),
        ("Strategy", "Barrier"),
        ("Description", "Sold KO call"),
        ("Comment", "Terminated by the client"),
    ],
)
def test_a_harmless_header_does_not_hide_a_telling_cell(read, header, cell):
    with pytest.warns(QcvaWarning, match=f"Not read: '{header}'"):
        read(with_columns(f"Type,{header}", f"Call,{cell}"))
