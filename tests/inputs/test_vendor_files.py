"""CDS composites, yfinance's downloads, surfaces in long form and old workbooks."""

from datetime import date

import pandas as pd
import pytest
import xlwt

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.inputs import load_case
from qcva_pl.inputs.tabular.text import encoding_advice

COMPOSITE = (
    "Date,Ticker,Tier,Spread6m,Spread1y,Recovery\n13-MAR-26,A,SNRFOR,1%,1%,40%\n"
    "13-MAR-26,A,SUBLT2,2%,2%,25%\n13-MAR-26,B,SUBLT2,3%,3%,20%"
)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (COMPOSITE, {"row": ["A", "SUBLT2"]}),
        (COMPOSITE, {"row": "13-MAR-26 A SUBLT2"}),
        ("Tenor,Spread (bp),Recovery Rate (%)\n6M,200,25\n1Y,200,25", {}),
        ("Name,Tenor,Spread (bp),RR\nA,6M,200,0.25\nB,6M,300,0.4\nA,1Y,200,", {"row": "A"}),
        ("ACME senior; recovery rate: 25%\nTenor,Spread (bp)\n6M,200\n1Y,200", {}),
        ("Tenor,Spread (bp)\n6M,200\n1Y,200\nRecovery,25%", {}),
        ("Tenor,Spread (bp),LGD\n6M,200,75%\n1Y,200,75%", {}),
        (",6M,1Y\nACME (bp),200,200\nRecovery,0.25,0.25", {}),
    ],
)
def test_cds_quotes_bring_their_own_recovery(book, write, text, settings):
    credit = {"file": write(text), **settings}
    quotes = load_case(book | {"credit": credit}).credit
    assert (quotes.spreads, quotes.recovery) == ((0.02, 0.02), 0.25)
    with pytest.warns(QcvaWarning, match="in place of credit.recovery = 0.4"):
        assert load_case(book | {"credit": credit | {"recovery": 0.4}}).credit == quotes


def test_a_files_recovery_can_be_overruled(book, write):
    credit = {"file": write(COMPOSITE), "row": "B", "recovery": 0.4, "ignore": ["Recovery"]}
    assert load_case(book | {"credit": credit}).credit.recovery == 0.4


def download(tickers, by_ticker=False):
    """As yfinance returns it. A ticker's close is 100 times its place, and 1 less adjusted."""
    shifts = {"Adj Close": -1, "Close": 0, "High": 5, "Volume": 7}
    columns = {
        (field, ticker): [90.0 * place, 100.0 * place + shift]
        for field, shift in shifts.items()
        for place, ticker in enumerate(tickers, start=1)
    }
    frame = pd.DataFrame(columns, pd.to_datetime(["2026-03-12", "2026-03-13"]).rename("Date"))
    frame.columns.names = ["Price", "Ticker"]
    return frame.swaplevel(axis=1).sort_index(axis=1) if by_ticker else frame


@pytest.fixture(params=["frame", "csv", "xlsx"])
def spot(request, book, tmp_path):
    def spot(frame, **settings):
        source = frame if request.param == "frame" else tmp_path / f"prices.{request.param}"
        if source is not frame:
            (frame.to_csv if request.param == "csv" else frame.to_excel)(source)
        book["assets"][0].pop("spot", None)
        book["assets"][0]["history"] = {"file": source, **settings}
        return load_case(book).market.assets[0].spot

    return spot


@pytest.mark.parametrize("by_ticker", [False, True])
def test_yfinance_downloads(spot, by_ticker):
    both, other = download(["SMI", "SX5E"], by_ticker), download(["^STOXX50E"], by_ticker)
    assert (spot(both), spot(both, column="Adj Close"), spot(both, column="SMI")) == (200, 199, 100)
    assert spot(download(["SX5E"], by_ticker), column="Adj Close") == 99
    for settings, expected in (({}, 100), ({"column": "Adj Close"}, 99)):
        with pytest.warns(QcvaWarning, match=r"labelled '\^STOXX50E', but was read for 'SX5E'"):
            assert spot(other, **settings) == expected
    with pytest.raises(InputError, match=r"no column headed 'Last'.*'Adj Close'"):
        spot(both, column="Last")
    strangers = download(["^SSMI", "^STOXX50E"], by_ticker)
    assert spot(strangers, ticker="^STOXX50E", column="Adj Close") == 199
    with pytest.raises(InputError, match=r"'\^SSMI', '\^STOXX50E', not for 'SX5E'. Set ticker"):
        spot(strangers)


def surface(header, strikes, volatilities=(27, 25, 24), extra=""):
    rows = (
        f"{tenor},{strike},{volatility - fall}{extra}\n"
        for tenor, fall in (("6M", 0), ("1Y", 3))
        for strike, volatility in zip(strikes, volatilities, strict=True)
    )
    return f"Expiry,{header}\n{''.join(rows)}"


@pytest.mark.parametrize(
    "text",
    [
        surface("Moneyness,Vol", [0.9, 1.0, 1.1]),
        surface("Moneyness,Implied Vol (%)", [90, 95, 110], [30, 26, 23]),
        surface("Log moneyness,IV", [-0.1, 0, 0.1]),
        surface("Strike,Vol", ["90%", "100%", "110%"]),
        surface("Strike,Vol", ["25P", "ATM", "25C"]),
        surface("Delta,Vol", [-25, 50, 25]),
        surface("Delta,Vol", ["25DP", "25DC"], [27, 23]),
        surface("Strike,Vol,Forward", [5000, 6000], [26, 22], ",5250"),
        surface("Strike,Vol", [5616.61, 6016.61], [26, 22]),
        surface("Type,Moneyness,Vol", ["Call,1", "Put,1"], [26, 24]),
        surface("Date,Moneyness,Vol", ["2026-03-14,1", "2026-03-15,1", "2026-03-15,1.1"]),
        surface("Ticker,Moneyness,Vol", ["SMI,1", "SX5E,1", "SX5E,1.1"]),
        "Date,6M,1Y\n2026-03-14,40,40\n2026-03-15,25,22",
    ],
)
def test_surfaces_in_long_form_give_their_at_the_money_quotes(book, write, text):
    book["assets"][0]["volatility"] = write(text)
    assert load_case(book).market.assets[0].volatility.implied == pytest.approx((0.25, 0.22))


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (surface("Moneyness,Vol", [0.7, 0.8, 0.9]), "no expiry has quotes at or around"),
        (surface("Strike,Vol", [4000, 4500, 5000]), "5716.61 is not among them"),
        (surface("Moneyness,Vol", [1, 1, 1.1]), "row 2 is 27, but its duplicate"),
    ],
)
def test_a_surface_is_not_extrapolated_or_averaged(book, write, text, fault):
    book["assets"][0]["volatility"] = write(text)
    with pytest.raises(InputError, match=fault):
        load_case(book)


def test_an_xls_workbook_keeps_its_dates_and_per_cent_formats(book, tmp_path):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Curve")
    for position, header in enumerate(["Date", "Zero rate (%)"]):
        sheet.write(2, position, header)
    sheet.write(3, 0, date(2027, 3, 15), xlwt.easyxf(num_format_str="DD/MM/YYYY"))
    sheet.write(3, 1, 0.025, xlwt.easyxf(num_format_str="0.00%"))
    sheet.write(4, 0, "2Y")
    sheet.write(4, 1, 3)
    workbook.save(path := tmp_path / "curve.xls")
    curve = load_case(book | {"discount": path}).market.discount
    assert (curve.times, curve.zero_rates) == ((1, 2), (0.025, 0.03))


@pytest.mark.parametrize(
    ("title", "code_page"),
    [("予算表", "cp932"), ("Krzywa złotowa", "cp1250"), ("Кривая", "cp1251"), ("셨먁낸", "cp949")],
)
def test_a_code_page_is_suggested_and_never_applied_unasked(book, write, title, code_page):
    path = write(f"{title}\nTenor,DF\n1Y,0.97", encoding=code_page)
    with pytest.warns(QcvaWarning, match="read as Windows-1252.*set encoding"):
        load_case(book | {"discount": path})
    assert "not UTF-8" in encoding_advice(path.read_bytes())
    assert encoding_advice(title.encode("utf-16")) == ""
