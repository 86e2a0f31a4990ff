"""A header is understood wholly or not at all, and no column or term is lost in silence."""

import warnings
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from qcva_pl import InputError, QcvaWarning, load_case
from qcva_pl.finance import Swap, Swaption, Trade

ROW = {
    "Product": "IRS",
    "Pay/Receive": "Pay",
    "Notional": "25000000",
    "Fixed Rate (%)": "2.5",
    "Start": "0",
    "Maturity": "5Y",
    "Fixed Freq": "1Y",
    "Float Freq": "6M",
}
SWAP = Swap("payer", 25e6, 0.025, 0, 5, 1, 0.5)


def blotter(changes, *dropped):
    row = {header: cell for header, cell in (ROW | changes).items() if header not in dropped}
    return "\n".join(",".join(f'"{cell}"' for cell in line) for line in (row, row.values()))


@pytest.mark.parametrize(
    ("header", "cell", "currency"),
    [
        *((f"Notional ({w})", 25, None) for w in ("Mil", "mill", "in millions", "1e6", "MM")),
        *((f"Notional {w}", 25, "EUR") for w in ("(EURm)", "(MEUR)", "[€m]", "EURm", "in EUR mn")),
        *((f"Nominal ({w})", 25000, None) for w in ("x1000", "'000", "000s", "x 1,000", "k")),
        ("Notional $", 25e6, "USD"),
        ("Notional (TEUR)", 25000, "EUR"),
        ("Notional (US$ 000)", 25000, "USD"),
        ("USD Notional (mm)", 25, "USD"),
        ("notional_usd_mm", 25, "USD"),
        ("Notional (bln)", 0.025, None),
        ("Notional (Mrd)", 0.025, None),
        ("Notional (Cr)", 2.5, None),
        ("Notional (local ccy)", 25e6, None),
        *(("Notional", c, None) for c in ("25MM", "25 m", "0.025bn", "25,000.0k", "25 Mio.")),
        ("Notional (mm)", "25MM", None),
    ],
)
def test_a_scale_and_a_currency_are_applied(read, header, cell, currency):
    assert read(blotter({header: cell}, *{"Notional"} - {header})) == (
        replace(SWAP, currency=currency),
    )


@pytest.mark.parametrize(
    ("old", "header", "cell"),
    [
        ("Notional", "Notional (oku)", 25),
        ("Notional", "Notional (T)", 25),
        ("Notional", "Notional (other ccy)", 25e6),
        ("Notional", "Notional (k mm)", 25),
        ("Notional", "Notional (% of loan)", 25),
        ("Fixed Rate (%)", "Fixed Rate (% per month)", 0.2),
        ("Maturity", "Maturity (quarters)", 20),
        ("Fixed Freq", "Fixed Freq (code)", 2),
        ("Fixed Freq", "Fixed Freq (per month)", 2),
        ("Pay/Receive", "Pay/Receive (float leg)", "Pay"),
        ("Pay/Receive", "Pay/Receive (client)", "Pay"),
    ],
)
def test_words_that_are_left_over_bring_a_refusal(read, old, header, cell):
    with pytest.raises(InputError, match=r"row 2: .* in the header .* is not understood"):
        read(blotter({header: cell}, old))


def test_unknown_words_pass_over_a_tenor_or_in_a_column_that_was_named(read):
    assert read(blotter({"Maturity (unadjusted)": "5Y"}, "Maturity")) == (SWAP,)
    text = blotter({"Size (hedged, mm)": 25}, "Notional")
    assert read(text, columns={"notional": "Size (hedged, mm)"}) == (SWAP,)


def test_an_amount_in_full_is_read_under_an_unknown_word_with_a_warning(read):
    with pytest.warns(QcvaWarning, match="'outstanding' in the header.*taken as they stand"):
        assert read(blotter({"Notional (outstanding)": 25e6}, "Notional")) == (SWAP,)


def test_a_strike_in_another_unit_is_no_price(read):
    for header in ("Strike (%)", "Strike (GBp)", "Strike (% of spot)"):
        with pytest.raises(InputError, match="row 2"):
            read(f"Asset,Type,{header},Expiry\nKO,Call,95,1Y")
    with pytest.warns(QcvaWarning, match="is in USD, but was not converted to EUR"):
        read("Asset,Type,Strike (USD),Expiry\nKO,Call,95,1Y")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *((f"Float Freq {w}", 2) for w in ("(per year)", "(p.a.)", "(times a year)", "(x/yr)")),
        ("Float Payments per Year", 2),
        ("Float Period (payments per annum)", 2),
        ("Float Freq (per year)", "Semiannual"),
        ("Float Freq (months)", 6),
        ("Float Freq (in mths)", 6),
        ("Float Freq (years)", 0.5),
        ("Float Frequency", "P6M"),
    ],
)
def test_a_period_is_read_as_its_header_means_it(read, header, cell):
    assert read(blotter({header: cell}, "Float Freq")) == (SWAP,)


@pytest.mark.parametrize(
    ("changes", "dropped"),
    [
        ({"Strike (%)": 2.5}, ["Fixed Rate (%)"]),
        ({"Buy/Sell": "Buy", "Quantity": 1, "Tenor": "P5Y", "Settlement": "Cash"}, []),
        ({"Product": "Payer IRS", "Comment": "T+2, 5Y - 2.5%"}, ["Pay/Receive"]),
    ],
)
def test_other_layouts_of_the_same_swap(read, changes, dropped):
    assert read(blotter(changes, *dropped)) == (SWAP,)


def test_payer_or_receiver_serves_as_the_type(read, desk):
    changes = {"Type": "Receiver", "Strike (%)": 2.5}
    dropped = ("Product", "Pay/Receive", "Fixed Rate (%)")
    with pytest.warns(QcvaWarning, match="priced as swaps"):
        assert read(blotter(changes, *dropped)) == (replace(SWAP, side="receiver"),)
    with pytest.warns(QcvaWarning, match="priced as swaptions"):
        (option,) = read(blotter(changes | {"Expiry": "2Y"}, "Start", *dropped))
    assert option == Swaption("receiver", 25e6, 0.025, 2, 5, 1, 0.5)
    entry = {"type": "payer", "notional": "25MM", "strike": "2.5%", "start": 0, "tenor": "P5Y"}
    entry |= {"fixed_period": "P1Y", "float_period": "P6M"}
    assert load_case(desk | {"trades": [entry]}).trades == (SWAP,)


@pytest.mark.parametrize(
    ("changes", "notice"),
    [
        ({"Nominal": 1e6}, "Not read: 'Nominal'"),
        ({"Quantity": 3}, "Not read: 'Quantity'"),
        ({"Tenor": "7Y"}, "Not read: 'Tenor'"),
        ({"Effective Date": "1Y"}, "Not read: 'Effective Date'"),
        ({"Pay/Receive": "Receive", "Buy/Sell": "Buy"}, "'Buy' usually means paying"),
        ({"Underlying": "USD-SOFR-COMPOUND"}, "'USD-SOFR-COMPOUND' is no EUR index"),
        ({"Description": "Loan hedge, 6M + 120bp"}, r"\+ 120bp"),
        ({"Comment": "-0.15%"}, "-0.15%"),
        ({"Book": "E+85"}, r"E\+85"),
        ({"Product": "Swaption", "Start": "2Y", "Notes": "Physically settled"}, "Physically"),
    ],
)
def test_what_is_passed_over_is_named(read, changes, notice):
    with pytest.warns(QcvaWarning, match=notice):
        read(blotter(changes))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        *(({"Index": text}, "a spread") for text in ("SOFR+120", "15 bps over 6ME")),
        ({"Buy/Sell": "Sell"}, "'Sell' is at odds with a payer swap"),
    ],
)
def test_what_would_be_priced_as_something_else_is_refused(read, changes, fault):
    with pytest.raises(InputError, match=fault):
        read(blotter(changes))


def test_a_second_line_of_units_belongs_to_the_header(read):
    header, row = blotter({}).splitlines()
    assert read(f"{header}\n,,$,%,-,,,\n{row}") == (replace(SWAP, currency="USD"),)


def test_a_scale_in_a_title_is_named(read):
    with pytest.warns(QcvaWarning, match="'Notionals in EUR thousands' outside its table"):
        read("Notionals in EUR thousands\n" + blotter({"Notional": 25000}))


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ({"Fixed Rate": 1.15, "Fixing": 0.02}, (0.0115, 0.0002)),
        ({"Fixed Rate": 0.05, "Fixing": 1.2}, (0.0005, 0.012)),
        ({"Fixed Rate (%)": 1.15, "current_fixing": 0.07}, (0.0115, 0.0007)),
        ({"Fixed Rate (bp)": 115, "Fixing": 7}, (0.0115, 0.0007)),
        ({"Strike": 0.5, "Fixing (%)": 0.4}, (0.005, 0.004)),
        ({"Fixed Rate (%)": 1.15, "Fixing (bp)": 7}, (0.0115, 0.0007)),
        ({"fixed_rate": 0.012, "Fixing (%)": 1.1}, (0.012, 0.011)),
    ],
)
def test_rates_in_one_row_share_a_unit(read, desk, rates, expected):
    desk["discount"] = 0.01
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*has no unit")
        (swap,) = read(blotter(rates | {"Start": -0.25}, *{"Fixed Rate (%)"} - {*rates}))
    assert (swap.fixed_rate, swap.current_fixing) == expected


def test_a_unit_that_contradicts_the_header_is_obeyed(read):
    with pytest.warns(QcvaWarning, match="unit = 'bp' was obeyed, although the file says percent"):
        assert read(blotter({"Fixed Rate (%)": 250}), unit="bp") == (SWAP,)


def test_a_header_may_give_the_order_of_its_dates(read):
    text = "Asset,Type,Strike,Expiry (mm/dd/yyyy)\nKO,Call,95,04/05/2027"
    assert read(text) == (Trade("KO", "call", 95, 355 / 365),)
    with pytest.warns(QcvaWarning, match="date_order = 'dmy' was obeyed"):
        assert read(text, date_order="dmy")[0].maturity == 384 / 365


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text("qzjvw", min_size=2, max_size=6), st.sampled_from(["Notional", "Start"]))
def test_no_unknown_word_over_a_figure_passes(read, word, header):
    with pytest.raises(InputError, match=f"'{word}' in the header"):
        read(blotter({f"{header} ({word})": 2}, header))
