"""Bids and asks, overnight quotes, words left over, and settings that contradict their file."""

import pytest

from qcva_pl import InputError, QcvaWarning, load_case
from tests.inputs.test_par_curves import par_rate


@pytest.mark.parametrize(
    "text",
    [
        "Tenor,Bid (%),Ask (%)\n1Y,1.9,2.1\n2Y,2.8,3.2",
        "Offer %,Maturity,Bid %\n2.1,P1Y,1.9\n3.2,P2Y,2.8",
        "Tenor,Zero rate (bid),Zero rate (ask)\n1Y,1.9%,2.1%\n2Y,2.8%,3.2%",
        "Term;BID_YIELD_BP;ASK_YIELD_BP;Bid size;Bid-ask\n1Y;190;210;5;20\n2Y;280;320;5;40",
        "Tenor,Bid,Mid,Ask\n1Y,1%,2%,2.1%\n2Y,1%,3%,3.2%",
        ",1Y,2Y\nBid,1.9%,2.8%\nAsk,2.1%,3.2%",
    ],
)
def test_a_curve_of_bids_and_asks_is_read_at_the_mid(book, write, text):
    discount = {"file": write(text), "kind": "zero_rates"}
    curve = load_case(book | {"discount": discount}).market.discount
    assert (curve.times, curve.zero_rates) == ((1, 2), pytest.approx((0.02, 0.03)))


def test_spreads_and_volatilities_are_too_unless_a_side_is_chosen(book, write):
    credit = {"file": write("Tenor,Bid (bp),Ask (bp)\n1Y,110,130"), "recovery": 0.4}
    book["assets"][0]["volatility"] = write("Expiry,Bid Vol,Ask Vol\n1Y,19%,21%", "vols.csv")
    case = load_case(book | {"credit": credit})
    assert (case.credit.spreads, case.market.assets[0].volatility.implied) == ((0.012,), (0.2,))
    assert load_case(book | {"credit": credit | {"column": "Ask"}}).credit.spreads == (0.013,)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("Tenor,Bid,Ask\n1Y,2%,", "row 2: Ask is missing"),
        ("Tenor,Bid (%),Ask (bp)\n1Y,2,210", "differ in their units"),
    ],
)
def test_half_a_quote_has_no_mid(book, write, text, fault):
    with pytest.raises(InputError, match=fault):
        load_case(book | {"discount": write(text)})


@pytest.mark.parametrize(
    ("head", "day_count"),
    [
        ("USD SOFR swaps\nTenor,Rate (%)", "ACT/360"),
        ("Tenor,€STR swap rate (%)", "ACT/360"),
        ("Tenor,ESTR OIS (%)", "ACT/360"),
        ("Tenor,SOFR par rate (%)", "ACT/360"),
        ("Tenor,OIS (%)", "ACT/360"),
        ("SONIA\nTenor,OIS (%)", "ACT/365F"),
    ],
)
def test_overnight_par_quotes_take_their_markets_day_count(book, write, head, day_count):
    path = write(f"{head}\n1Y,3\n2Y,4")
    with pytest.warns(QcvaWarning, match=f"day count was taken as {day_count}"):
        curve = load_case(book | {"discount": path}).market.discount
    assert par_rate(curve, 2, 1, 365 / int(day_count[4:7])) == pytest.approx(0.04)
    settled = {"file": path, "kind": "swap_rates", "day_count": "30/360"}
    curve = load_case(book | {"discount": settled}).market.discount
    assert par_rate(curve, 2, 1) == pytest.approx(0.04)


def load_with_curve(book, section, settings):
    if section == "volatility":
        book["assets"][0]["volatility"] = settings
    else:
        book[section] = settings | ({"recovery": 0.4} if section == "credit" else {})
    return load_case(book)


@pytest.mark.parametrize(
    ("section", "text", "phrase"),
    [
        ("discount", "Tenor,Zero rate (real %)\n1Y,2", "real"),
        ("discount", "Tenor,Zero rate change %\n1Y,2", "change"),
        ("discount", "Tenor (quarters),Zero rate (%)\n4,2", "quarters"),
        ("discount", ",1Y,2Y\nZero rate (% stressed),2,3", "stressed"),
        ("credit", "Tenor,Spread (upfront %)\n1Y,2", "upfront"),
        ("credit", "Tenor,Spread (bp per quarter)\n1Y,25", "per quarter"),
        ("volatility", "Expiry,Vol (daily %)\n1Y,1.2", "daily"),
        ("volatility", "Expiry,Vol (25D put %)\n1Y,20", "25d put"),
    ],
)
def test_a_word_left_over_in_a_header_is_named_until_ignored(book, write, section, text, phrase):
    settings = {"file": write(text)}
    with pytest.warns(QcvaWarning, match=f"table.csv: '{phrase}' in the header"):
        case = load_with_curve(book, section, settings)
    assert load_with_curve(book, section, settings | {"ignore": [phrase]}) == case


@pytest.mark.parametrize(
    ("section", "text"),
    [
        ("discount", "Term (quoted),EUR €STR Zero Rate (% p.a. cont. comp. ACT/365)\n1Y,2"),
        ("discount", "Maturity (yrs),Spot rate (% Bloomberg mid 13/03/2026)\n1,2"),
        ("credit", "Tenor (IMM),Par Spread (bps p.a. EUR senior)\n1Y,100"),
        ("volatility", "Expiry,SX5E ATM (Black; % annualised)\n1Y,20"),
    ],
)
def test_words_that_are_applied_or_change_nothing_pass(book, write, section, text):
    plain = {"discount": "Zero rate (%)\n1Y,2", "credit": "Spread (bp)\n1Y,100"}
    plain = write("Tenor," + plain.get(section, "Vol (%)\n1Y,20"), "plain.csv")
    case = load_with_curve(book, section, {"file": write(text)})
    assert case == load_with_curve(book, section, {"file": plain})


@pytest.mark.parametrize(
    ("head", "key", "value", "others"),
    [
        ("Tenor,Zero rate (%)", "unit", "bp", {}),
        ("Tenor,Swap rate (%)", "kind", "zero_rates", {}),
        ("Forward rates\nTenor,Rate (%)", "kind", "zero_rates", {}),
        ("Annually compounded\nTenor,Zero rate (%)", "compounding", "continuous", {}),
        ("Tenor,Zero rate (% ACT/360)", "day_count", "ACT/365F", {}),
        ("Semiannual coupons\nTenor,Rate (%)", "frequency", "annual", {"kind": "swap_rates"}),
    ],
)
def test_a_setting_is_obeyed_against_its_file(book, write, head, key, value, others):
    settings = {"kind": "zero_rates", "unit": "percent", key: value, **others}
    plain = {"file": write("Tenor,Rate\n2Y,3", "plain.csv"), **settings}
    with pytest.warns(QcvaWarning, match=f"table.csv.*{key} = '{value}' was obeyed"):
        case = load_case(book | {"discount": {"file": write(f"{head}\n2Y,3"), **settings}})
    assert case == load_case(book | {"discount": plain})
