import math
import tomllib

import numpy as np
import openpyxl
import pandas as pd
import pytest

from qcva_pl.errors import CalibrationError, InputError, QcvaWarning
from qcva_pl.finance import Trade
from qcva_pl.finance.monte_carlo import classical_cva
from qcva_pl.inputs import load_case, paper_case


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (f"Tenor,Discount Factor\n2Y,{math.exp(-0.06)}\n0D,1\n1Y,{math.exp(0.005)}", {}),
        ("Date,Zero Rate (%)\n2027-03-15,-0.5\n2028-03-14,3", {}),
        ("Years;Zero\n1;-0,5%\n2;3%", {}),
        ("Tenor,Zero\n,bp\n1Y,-50\n2Y,300", {}),
        ("Tenor,1Y,2Y\nZero rate,-0.5,3", {"unit": "percent"}),
        (
            "Zero curve\nP,Q\n1,-0.005\n2,0.03",
            {"date_column": "P", "column": "Q", "unit": "decimal"},
        ),
        (
            f"T,Rate\n1,{math.expm1(-0.005):.15%}\n2,{math.expm1(0.03):.15%}",
            {"compounding": "annual"},
        ),
    ],
)
def test_discount_curves_by_date_or_tenor_as_factors_or_rates(book, write, text, settings):
    curve = load_case(book | {"discount": {"file": write(text), **settings}}).market.discount
    assert curve.times == (1, 2)
    assert curve.zero_rates == pytest.approx((-0.005, 0.03))


def test_the_flat_proxy_is_the_one_year_rate(book):
    discount = {"factors": {"6M": 0.999, "1Y": 0.97, "2Y": 0.9}, "flat": True}
    assert load_case(book | {"discount": discount}).market.discount(3) == pytest.approx(0.97**3)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("Tenor,Rate\n6M,0.5\n1Y,0.5", "0.5 are ambiguous. Set unit"),
        ("Tenor,DF\n3M,0.99", "ends at 0.25y.*extrapolate"),
        ("Tenor,DF\n3M,\n1Y,0.98", "row 2 at 3M: DF is missing"),
        ("Tenor,DF\n6M,-0.9", "row 2 at 6M.*-0.9"),
        ("Tenor,DF\n1Y,0.98\n12M,0.97", "row 2 at 1Y is 0.98.*duplicate.*row 3 at 12M is 0.97"),
    ],
)
def test_a_bad_discount_curve_names_the_quote(book, write, text, fault):
    with pytest.raises(InputError, match=fault):
        load_case(book | {"discount": write(text)})


def test_a_unit_taken_from_the_size_of_the_values_is_announced(book, write):
    with pytest.warns(QcvaWarning, match="read as decimal. Set unit"):
        case = load_case(book | {"discount": write("Tenor,Zero\n1Y,0.0226")})
    assert case.market.discount.zero_rates == (0.0226,)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("tenor,spread_bp\n1Y,11.084\n6M,9.463", {}),
        ("Tenor,Spread (%)\n6M,0.09463\n1Y,0.11084\n1Y,0.11084", {}),
        ("Iberdrola\n\n,,1Y,6M,,Recovery\nPar Spread (bps),,11.084,9.463,,0.4", {}),
        ("6M,1Y\n9.463,11.084", {"unit": "bp"}),
        ("Name;6M;1Y\nACME;50;60\nIBE;9,463;11,084", {"row": "ibe", "unit": "bp", "decimal": ","}),
    ],
)
def test_cds_quotes_down_a_column_or_along_a_row(book, write, text, settings):
    assert load_case(book | {"credit": {"file": write(text), "recovery": 0.4, **settings}}) == (
        paper_case()
    )


def test_several_rows_of_cds_quotes_need_a_choice(book, write):
    credit = {"file": write(",6M,1Y\nSenior,9,11\nSub,10,12"), "recovery": 0.4}
    with pytest.raises(InputError, match=r"'Senior', 'Sub'. Set row"):
        load_case(book | {"credit": credit})


def test_a_fault_stops_only_a_book_that_needs_the_quote(book, write):
    book["credit"] = {"file": write("Tenor,bp\n6M,500\n1Y,50\n2Y,600"), "recovery": 0.4}
    with pytest.warns(QcvaWarning, match="row 3 at 1Y.*does not need it"):
        assert load_case(book).credit.tenors == (0.5,)
    with pytest.raises(CalibrationError, match=r"row 3 at 1Y.*negative hazard"):
        load_case(book | {"exposure": {"dates": 4, "horizon": 0.75}})


@pytest.mark.parametrize(
    "text",
    [
        "Expiry,90%,ATM,110%\n1Y,30,22,20\n6M,33,25,21",
        "Strike,6M,1Y\n90%,33,30\nATM,25,22",
        "Tenor,1000,100%\n6M,0.4,25%\n1Y,0.4,22%",
        "Tenor,SMI,SX5E\n6M,15,25\n1Y,15,22",
        "Ticker,Tenor,Vol\nSMI,6M,15\nSX5E,6M,25\nSX5E,1Y,22",
    ],
)
def test_volatility_term_structures_and_surfaces(book, write, text):
    book["assets"][0]["volatility"] = write(text)
    assert load_case(book).market.assets[0].volatility.implied == (0.25, 0.22)


def test_a_workbook_needs_no_sheet_name_where_one_is_the_assets(book, tmp_path):
    workbook = openpyxl.Workbook()
    for name, volatility in {"SMI": 0.15, "SX5E": 0.25}.items():
        sheet = workbook.create_sheet(name)
        sheet.append(["Tenor", "ATM (%)"])
        sheet.append(["1Y", volatility])
        sheet["B2"].number_format = "0.0%"
    workbook.save(path := tmp_path / "vols.xlsx")
    book["assets"][0]["volatility"] = path
    assert load_case(book).market.assets[0].volatility.implied == (0.25,)
    book["assets"][0]["volatility"] = {"file": path, "sheet": "SX5"}
    with pytest.raises(InputError, match="Did you mean 'SX5E'"):
        load_case(book)


@pytest.fixture
def prices():
    days = pd.bdate_range(end="2026-03-20", periods=60)
    returns = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], len(days))
    frame = pd.DataFrame(5000 * np.exp(0.01 * returns.cumsum(0)), days, ["SX5E", "SMI"])
    frame.iloc[[3, 20], 0] = frame.iloc[[9, 21], 1] = np.nan
    return frame


def without_spots(book):
    del book["correlation"], book["assets"][0]["spot"], book["assets"][1]["spot"]
    return book


@pytest.mark.parametrize("layout", ["wide", "wide file", "long", "one each"])
def test_histories_give_spots_and_correlation_up_to_the_valuation_date(book, write, prices, layout):
    without_spots(book)["history"] = {
        "wide": prices,
        "wide file": write(prices[::-1].to_csv()),
        "long": prices.stack().rename("Close").rename_axis(["Date", "Ticker"]).reset_index(),
    }.get(layout)
    if layout == "one each":
        book["assets"][0]["history"] = prices["SX5E"].dropna().rename("Close")
        book["assets"][1]["history"] = prices["SMI"].dropna()[::-1]
    market, known = load_case(book).market, prices[:"2026-03-15"].dropna()
    assert [asset.spot for asset in market.assets] == list(known.iloc[-1])
    assert np.array(market.correlation) == pytest.approx(np.log(known).diff().corr().to_numpy())


def test_faulty_histories_are_reported(book, prices):
    without_spots(book)
    for history, fault in (
        (pd.concat([prices, prices[5:6] + 1]), "2026-01-05 has duplicate prices"),
        (-prices, "positive price on 2025-12-29"),
        (prices[-3:], "no price up to 2026-03-15"),
        (prices[-8:], "only 2 returns"),
        (prices * 0 + 1, "never vary"),
    ):
        with pytest.raises(InputError, match=fault):
            load_case(book | {"history": history})
    with pytest.warns(QcvaWarning, match="well before"):
        load_case(book | {"history": prices[:40]})


def test_a_correlation_table_is_matched_by_name(book):
    names = ["SMI", "DAX", "SX5E"]
    frame = pd.DataFrame([[1, 0.1, 0.6872], [0.1, 1, 0.2], [0.6872, 0.2, 1]], names, names)
    assert load_case(book | {"correlation": frame}) == paper_case()


@pytest.mark.parametrize(
    "text",
    [
        "asset,type,position,multiplier,strike,maturity\nSX5E,call,long,4,4500,3M\n"
        "SMI,put,short,2,12500,0.5",
        "Underlying;Call/Put;Qty;Strike;Expiry\nsx5e;C;4;4.500,00;0,25\nSMI;P;-2;12.500;6m",
        "Ticker,Type,Side,Quantity,Multiplier,Strike,Tenor\nSX5E,Call,Buy,2,2,4500,3M\n"
        "SMI,Put,Sell,1,2,12500,6M\nTotal,,,3,,,",
    ],
)
def test_trades_from_a_table(book, write, text):
    assert load_case(book | {"trades": write(text)}) == paper_case()


@pytest.mark.parametrize(("day_count", "days"), [("ACT/365F", 365), ("act/360", 360)])
def test_a_dated_maturity_follows_the_day_count(book, write, day_count, days):
    trades = write("asset,type,strike,maturity\nSMI,forward,1,03/04/2026")
    book["exposure"] = {"dates": 4}
    case = load_case(book | {"trades": trades, "day_count": day_count, "date_order": "dmy"})
    assert case.trades == (Trade("SMI", "forward", 1, 19 / days),)


def test_a_size_under_an_unknown_header_is_not_ignored_silently(book, write):
    path = write("asset,type,side,Nominal,strike,maturity\nSMI,put,long,7,12500,6M")
    with pytest.warns(QcvaWarning, match="no multiplier column.*'Nominal'"):
        load_case(book | {"trades": path})
    named = {"file": path, "columns": {"multiplier": "Nominal"}}
    assert load_case(book | {"trades": named}).trades[0].multiplier == 7


def test_the_reference_exports_give_the_papers_cva(shared_data):
    case = load_case(shared_data / "market" / "two_assets_from_files.toml")
    assert classical_cva(case, paths=2**12).cva == pytest.approx(1.0625, rel=0.01)


def test_the_ftse_fault_in_2028_stops_only_a_long_book(shared_data):
    folder = shared_data / "market"
    book = tomllib.loads((folder / "two_assets_from_files.toml").read_text())
    surface = {"file": folder / "vol_surfaces.xlsx", "sheet": ".FTSE"}
    book["assets"] = [{"name": "FTSE", "spot": 100, "volatility": surface}]
    book["trades"] = [{"asset": "FTSE", "type": "call", "strike": 100, "maturity": 1}]
    book["discount"]["file"] = folder / "ois_curve.xlsx"
    book["credit"]["file"] = folder / "cds_quotes.xlsx"
    with pytest.warns(QcvaWarning, match="2028-02-18"):
        load_case(book)
    book["trades"][0]["maturity"] = 3
    with pytest.raises(CalibrationError, match=r"2028-02-18.*total variance"):
        load_case(book)
