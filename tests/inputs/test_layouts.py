"""Files as other vendors, libraries and locales lay them out."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.finance import Trade
from qcva_pl.inputs import load_case, paper_case
from qcva_pl.inputs.tabular import table
from qcva_pl.inputs.tabular.columns import Column, Conventions

TRADES = "Id,asset,type,position,multiplier,strike,maturity"


def source(write, content):
    return write(content) if isinstance(content, str | bytes) else content


def spots(book, history):
    for asset in book["assets"]:
        del asset["spot"]
    return [asset.spot for asset in load_case(book | {"history": history}).market.assets]


@pytest.mark.parametrize(
    "content",
    [
        "tenor_months,zero_rate_pct\n12,2\n24,3",
        "Tenor (M),ZeroRatePct\n12,2\n24,3",
        "Term,Zero rate in %\n1 YR,2\n24 MOS,3",
        f"Term,Zero rate (% annual comp.)\n1Y,{100 * np.expm1(0.02)}\n2Y,{100 * np.expm1(0.03)}",
        f"Tenor,DF (%)\n1Y,{100 * np.exp(-0.02)}\n2Y,{100 * np.exp(-0.06)}",
        pd.Series({1: 2.0, 2: 3.0}, name="zero rate %"),
        pd.DataFrame({"tenor": pd.to_timedelta([365, 730], "D"), "zero_rate_bp": [200, 300]}),
    ],
)
def test_a_header_gives_the_period_the_unit_and_the_compounding(book, write, content):
    curve = load_case(book | {"discount": source(write, content)}).market.discount
    assert curve.times == (1, 2)
    assert curve.zero_rates == pytest.approx((0.02, 0.03))


def test_a_row_is_chosen_by_its_date(book):
    days = pd.to_datetime(["2026-03-12", "2026-03-13"])
    quotes = pd.DataFrame({"6M": [1, 9.463], "1Y": [1, 11.084]}, days)
    credit = {"file": quotes, "row": date(2026, 3, 13), "unit": "bp", "recovery": 0.4}
    assert load_case(book | {"credit": credit}) == paper_case()


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Ccy,Spread6m,Spread1y,Recovery\nIBE,EUR,0.09463%,0.11084%,40%",
        "6M CDS (bp),1Y CDS (bp)\n9.463,11.084",
    ],
)
def test_cds_tenors_may_be_part_of_the_headers(book, write, text):
    assert load_case(book | {"credit": {"file": write(text), "recovery": 0.4}}) == paper_case()


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Expiry,0.90,1.00,1.10\n6M,30,25,22\n1Y,30,22,20", {"column": 1.0}),
        ("Expiry,90.00%,100.00%\n6M,30,25\n1Y,30,22", {}),
        (",SMI,,SX5E,\nTenor,ATM,90%,ATM,90%\n6M,15,16,25,26\n1Y,15,16,22,26", {}),
    ],
)
def test_surfaces_by_moneyness_or_side_by_side(book, write, text, settings):
    book["assets"][0]["volatility"] = {"file": write(text), **settings}
    assert load_case(book).market.assets[0].volatility.implied == (0.25, 0.22)


@pytest.mark.parametrize(
    "content",
    [
        "Price,Close,Close,High,High\nTicker,SMI,SX5E,SMI,SX5E\nDate,,,,\n2026-03-13,101,51,1,1",
        ",SX5E,SMI\nDates,PX_LAST,PX_LAST\n12/03/2026,50,100\n13/03/2026,51,101",
        "SX5E,,,SMI,\nDate,Last,,Date,Last\n16/03/2026,52,,13/03/2026,101\n13/03/2026,51,,,",
        "Close,Close,Price\nSMI,SX5E,Ticker\n,,Date\n101,51,2026-03-13",
        "Date,SX5E_open,SX5E_close,SMI_close\n2026-03-13,1,51,101",
        pd.DataFrame(
            [[1, 1, 101, 51]],
            pd.period_range("2026-03-13", periods=1),
            pd.MultiIndex.from_product([["High", "Close"], ["SMI", "SX5E"]]),
        ),
    ],
)
def test_histories_with_tickers_and_fields_in_the_header(book, write, content):
    assert spots(book, source(write, content)) == [51, 101]


def test_one_history_cannot_serve_two_assets(book, write):
    with pytest.raises(InputError, match=r"'SMI'.*very prices of 'SX5E'"):
        spots(book, write("Date,Close\n2026-03-12,50\n2026-03-13,51"))


def test_an_asset_that_needs_no_history_may_be_absent_from_the_shared_one(book, write):
    del book["assets"][0]["spot"]
    assert load_case(book | {"history": write("Date,SX5E\n2026-03-13,5716.61")}) == paper_case()


def test_a_history_of_many_assets_is_searched_once(book, write, monkeypatch):
    searches, search = [], table.data_rows
    monkeypatch.setattr(table, "data_rows", lambda *given: searches.append(1) or search(*given))
    history = write("Date,Ticker,Close\n2026-03-13,SMI,101\n2026-03-13,SX5E,51")
    assert (spots(book, history), len(searches)) == ([51, 101], 1)


@pytest.mark.parametrize(
    ("field", "text", "doubt"),
    [
        ("volatility", "Tenor,ATM\n1M,0.25\n6M,25\n1Y,24", "0.25 were read as percent. Set unit"),
        ("volatility", "Ticker,Tenor,Vol\nSMI,1Y,25", "labelled 'SMI', but was read for 'SX5E'"),
        ("volatility", "Ticker,Tenor,Vol\nAAPL,1Y,25", "labelled 'AAPL'"),
        (
            "discount",
            "tenor,zero (%)\n1,2\n3,2\n6,2\n12,2",
            "1, 3, 6, 12, which were read as years",
        ),
        ("trades", "asset,type,strike,maturity,side,qty,Mult\nSMI,put,9,3M,buy,1,5", "'Mult'"),
        ("history", "Date,Close\n2026-03-12,500\n2026-03-13,51", "500 to 51 on 2026-03-13"),
        ("discount", "Date,DF\n2026-03-15,0.97\n2027-03-15,0.95", "row 2.*0.97, not 1"),
        ("discount", "Tenor,Rate (% annual)\n1Y,2", "annual compounding. Set compounding"),
        ("trades", f"{TRADES}\n#1,SMI,put,long,1,9,3M\n2,SMI,put,long,1,9,3M", "row 2 begins"),
        (
            "trades",
            f"{TRADES},Notional\n1,SMI,put,long,1,9,3M,5",
            "notional beside it was not used",
        ),
        ("trades", f"{TRADES},Style\n1,SMI,put,long,1,9,3M,American", "'American'"),
        ("trades", f"{TRADES},Cpty\n1,SMI,put,long,1,9,3M,A\n2,SMI,put,long,1,9,3M,B", "'A', 'B'"),
    ],
)
def test_what_may_be_misread_is_announced(book, write, field, text, doubt):
    (book if field in book else book["assets"][0])[field] = write(text)
    with pytest.warns(QcvaWarning, match=doubt):
        load_case(book)


@pytest.mark.parametrize(
    "text",
    [
        f"{TRADES}\n#1,SX5E,call,long,4,4500,3M\n#2,SMI,put,short,2,12500,6M",
        "Ticker,Type,C/P,Position,Strike,Expiry\nSX5E,Option,C,4,4500,3M\nSMI,Option,P,-2,12500,6M",
        "asset,type,B/S,lots,strike,maturity_years\nSX5E,European Call,B,4,4500,.25\n"
        "SMI,Put option,S,-2,12500,.5",
    ],
)
def test_blotters(book, write, text):
    assert load_case(book | {"trades": write(text)}) == paper_case()


def test_a_last_trade_whose_cells_all_have_spaces_is_no_footnote(book, write):
    named_trade(book, "Euro Stoxx")
    rows = ["SX5E;put;9;3M", "Euro Stoxx;Call option;4 500;15 Jun 2026", "Exported on;15 Mar 2026"]
    book |= {
        "valuation_date": "2026-03-15",
        "trades": write("\n".join(["asset;type;strike;expiry", *rows])),
    }
    assert [trade.strike for trade in load_case(book).trades] == [9, 4500]


def test_naming_one_column_does_not_hide_another_that_is_unread(book, write):
    trades = {
        "file": write("asset,type,K,expiry,qty,Way\nSMI,put,9,3M,5,Vente"),
        "columns": {"strike": "K"},
    }
    with pytest.warns(QcvaWarning, match="every trade is long. Not read: 'Way'"):
        load_case(book | {"trades": trades})


@pytest.mark.parametrize(
    ("field", "text", "message"),
    [
        ("trades", "asset\ttype\tstrike\texpiry\nSMI\tput\t4.500\t3M", "could be 4.5 or 4500"),
        ("discount", "term,rate (%)\n30,2\n91,2\n365,2", "cannot all be years"),
    ],
)
def test_what_is_likely_to_be_misread_is_refused(book, write, field, text, message):
    with pytest.raises(InputError, match=message):
        load_case(book | {field: write(text)})


def test_a_side_and_a_sign_must_agree(book, write):
    with pytest.raises(InputError, match="row 2: qty cannot be -2 in a long position"):
        load_case(book | {"trades": write("asset,type,side,qty,strike,tenor\nSMI,put,buy,-2,9,3M")})


def test_one_triangle_of_a_correlation_table_is_enough(book, write):
    assert load_case(book | {"correlation": write(",SMI,SX5E\nSMI,1,\nSX5E,0.6872,1")}) == (
        paper_case()
    )


@pytest.mark.parametrize(("order", "month"), [(None, 4), ("dmy", 4), ("mdy", 3)])
def test_a_date_with_dots_has_its_day_first_unless_that_is_overruled(order, month):
    assert Column("x", ["03.04.2026"], conventions=Conventions(None, order)).day(0).month == month


@pytest.mark.parametrize(("mark", "strike"), [(",", "4.500"), (".", "4,500")])
def test_the_decimal_setting_reaches_the_case_files_own_numbers(book, mark, strike):
    book["trades"][0]["strike"] = strike
    assert load_case(book | {"decimal": mark}) == paper_case()


def test_numpy_and_pandas_values_stand_for_lists_and_dates(book):
    book["valuation_date"] = np.datetime64("2026-03-15")
    book["credit"]["spreads_bp"] = pd.Series(book["credit"]["spreads_bp"])
    book["exposure"] = {"dates": pd.to_datetime(["2026-05-27", "2026-08-08"])}
    case = load_case(book)
    assert (case.dates, case.credit) == ((0.2, 0.4), paper_case().credit)


def named_trade(book, name):
    book["assets"][1]["name"] = name
    return f"asset,type,strike,maturity\n{name},put,9,3M\n", (Trade(name, "put", 9, 0.25),)


def test_a_file_may_mix_utf8_with_windows_1252(book, write):
    text, trades = named_trade(book, "Nestlé")
    path = write("Zürich €\n".encode("cp1252") + text.encode())
    assert load_case(book | {"trades": path}).trades == trades


def test_another_code_page_is_noticed_and_can_be_set(book, write):
    text, trades = named_trade(book, "Газпром")
    path = write(text, encoding="cp1251")
    with pytest.warns(QcvaWarning, match="set encoding"), pytest.raises(InputError, match="row 2"):
        load_case(book | {"trades": path})
    assert load_case(book | {"trades": {"file": path, "encoding": "cp1251"}}).trades == trades
