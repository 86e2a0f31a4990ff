"""Invented figures in the layouts that central banks and data vendors publish."""

import math
from datetime import date, datetime, timedelta

import openpyxl
import pandas as pd
import pytest

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.inputs import load_case

ECB = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM"
ZERO = {"kind": "zero_rates", "unit": "percent"}


@pytest.fixture
def curve(book, write):
    def curve(content, today="2026-04-15", **settings):
        source = write(content) if isinstance(content, str) else content
        changes = {"valuation_date": today, "discount": {"file": source, **settings}}
        return load_case(book | changes | {"credit": {"hazard_rate": 0.01}}).market.discount

    return curve


def pillars(curve):
    return dict(zip(curve.times, [round(100 * rate, 8) for rate in curve.zero_rates], strict=True))


@pytest.mark.parametrize(
    "text",
    [
        f'"DATE","TIME PERIOD","Yield curve spot rate, 1-year maturity ({ECB}.SR_1Y)",'
        f'"Yield curve spot rate, 1-year 6-month maturity ({ECB}.SR_1Y6M)"\n'
        '"2026-04-14","14 Apr 2026","9","9"\n"2026-04-15","15 Apr 2026","0.2","0.3"',
        "KEY,FREQ,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE,UNIT\n"
        + "".join(
            f"{ECB}.{code},B,{code},2026-04-14,9,PCPA\n{ECB}.{code},B,{code},2026-04-15,{x},PCPA\n"
            for code, x in [
                ("BETA0", 7),
                ("IF_1Y", 7),
                ("PY_1Y", 7),
                ("SR_1Y", 0.2),
                ("SR_1Y6M", 0.3),
            ]
        ),
        "TIME_PERIOD,PY_1Y,SR_1Y,SR_18M\n2026-04-15,7,0.2,0.3\n2026-04-16,9,9,9",
        "DATE,SERIES,VALUE\n15 Apr 2026,SR_1Y,0.2\n15 Apr 2026,SR_18M,0.3\n16 Apr 2026,SR_1Y,9",
        "Date,Years,Zero rate (%)\n2026-04-14,1,9\n2026-04-14,1.5,9\n2026-04-15,1,.2\n,1.5,.3",
        "Zero rates in per cent\nTenor,2026-04-14,2026-04-15\n1Y,9,0.2\n18M,9,0.3",
        "Zero curve,,(Unit : %)\nDate,1-year,18-month\n2026/4/14,9,9\n2026/4/15,0.2,0.3",
        "Day,Zero 1Y (%),Zero 18M (%),Par 1Y (%),Par 18M (%)\n20260414,9,9,9,9\n20260415,.2,.3,7,7",
        "Date;Zero_1Y;Zero_18M\n15 avril 2026;0,2%;0,3%\n14. März 2026;9%;9%",
        "```\nDate,SR_1Y,SR_18M\n2026-04-15,0.2,0.3\n```",
        "Tenor,Zero (%),Quote date\n1Y,0.2,2026-04-15\n18M,0.3,2026-04-14\n-----",
        "As of,2026-04-15\n,1Y,18M\nZero rate (%),0.2,0.3",
    ],
)
def test_the_valuation_dates_zero_rates_need_no_setting(curve, text):
    assert pillars(curve(text)) == {1: 0.2, 1.5: 0.3}


@pytest.mark.parametrize(
    "text",
    [
        "observation_date,DGS6MO,DGS1,DGS10,DFII10,SOFR\n2026-04-14,9,9,9,9,9\n2026-04-15,4,4,4,1,1",
        '"Series Description","Market yield at 6-month constant maturity","1-year","10-year"\n'
        '"Unit:","Percent:_Per_Year","Percent:_Per_Year","Percent:_Per_Year"\n"Multiplier:",1,1,1\n'
        '"Time Period","RIFLGFCM06_N.B","RIFLGFCY01_N.B","RIFLGFCY10_N.B"\n'
        "2026-04-14,ND,ND,ND\n2026-04-15,4,4,4",
        "DATE,IUDSNPY,IUDMNPY\n14 Apr 2026,9,9\n15 Apr 2026,4,4",
        "NEW_DATE,BC_6MONTH,BC_10YEAR,BC_30YEARDISPLAY\n2026-04-15T00:00:00,4,4,9",
        'Daily Treasury Par Yield Curve Rates (%)\nDate,"6 Mo","10 Yr"\n04/15/2026,4,4',
    ],
)
def test_series_of_par_yields_are_bootstrapped(curve, text):
    with pytest.warns(QcvaWarning, match=r"bootstrapped as par yields \(semiannual"):
        assert curve(text)(10) == pytest.approx(1.02**-20)


def test_the_bank_of_englands_workbook(curve, tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Bank of England UK yield curve data"])
    for name, title, shift in [
        ("2. fwd curve", "UK instantaneous nominal forward curve", 5),
        ("3. spot, short end", "UK nominal spot curve, short end", 1),
        ("4. spot curve", "UK nominal spot curve", 0),
    ]:
        sheet = workbook.create_sheet(name)
        months = ["months:", 6, 12, 18] if "short" in name else ["Maturity"]
        for row in ([None, title], [], months, ["years:", 0.5, 1, 1.5], ["#VALUE!"]):
            sheet.append(row)
        sheet.append([datetime(2026, 4, 14), 9, 9, 9])
        sheet.append([datetime(2026, 4, 15), shift or None, shift + 0.25, shift + 0.5])
        sheet.append([datetime(2026, 4, 16)])
    workbook.save(path := tmp_path / "glc.xlsx")
    with pytest.warns(QcvaWarning, match="blank at 0.5"):
        assert pillars(curve(path)) == {1: 0.25, 1.5: 0.5}
    assert pillars(curve(path, sheet="3. spot, short end")) == {0.5: 1, 1: 1.25, 1.5: 1.5}
    with pytest.raises(InputError, match="forward rates are no discount curve"):
        curve(path, sheet="2. fwd curve")


@pytest.mark.parametrize(
    ("style", "depth"),
    [("%m/%d/%Y", 1150), ("%d/%m/%y", 40), ("%d %b %y", 40), ("%Y%m%d", 40), ("%Y年%m月%d日", 40)],
)
def test_a_day_is_found_at_any_depth_in_any_spelling(curve, style, depth):
    days = [date(2026, 4, 5) + timedelta(ahead) for ahead in range(depth, -40, -1)]
    text = "Date,1 Yr\n" + "".join(f"{d:{style}},{d.day if d.year == 2026 else 0}\n" for d in days)
    assert pillars(curve(text, "2026-04-05", **ZERO)) == {1: 5}
    for row in (date(2026, 4, 3), "3 April 2026", f"{date(2026, 4, 3):{style}}"):
        assert pillars(curve(text, "2026-04-05", row=row, **ZERO)) == {1: 3}


def test_a_frame_of_days(curve):
    days = pd.to_datetime(["2026-04-14", "2026-04-15"])
    assert pillars(curve(pd.DataFrame({"SVENY01": [9, 2], "TAU1": 1}, days))) == {1: 2}


@pytest.mark.parametrize(
    ("text", "today", "notice"),
    [
        (
            "Date,1Y,2Y\n2026-04-02,2,2\n2026-04-03,.,.\n2026-04-06,9,9",
            "2026-04-03",
            "of 2026-04-02",
        ),
        ("Date,1Y,2Y\n2021-04-01,9,9\n2021-04-30,2,2", "2026-04-15", "dated 2021-04-30"),
        ("Date,1Y,2Y\n04/02/2026,2,2\n04/01/2026,9,9", "2026-04-02", "read as mdy"),
        ("Date,1Y,2Y,3Y\n2026-04-15,2,2,N/A", "2026-04-15", "column 4: the quote is blank at 3Y"),
        ("Curve as of 9 Sep 2021\nTenor,Rate\n1Y,2\n2Y,2", "2026-04-15", "dated 2021-09-09"),
        ("Tenor,Rate,As of\n1Y,2,09.09.2021\n2Y,2,09.09.2021", "2026-04-15", "dated 2021-09-09"),
        ("Date,1Y,2Y\n2027-04-15,2,2", "2026-04-15", "365 days after"),
    ],
)
def test_another_day_or_a_gap_is_announced(curve, text, today, notice):
    with pytest.warns(QcvaWarning, match=notice):
        assert pillars(curve(text, today, **ZERO)) == {1: 2, 2: 2}


@pytest.mark.parametrize(
    ("text", "settings", "fault"),
    [
        ("Date,1Y,2Y\n2026-05-01,2,2\n2026-05-02,2,2", {}, "from 2026-05-01 to 2026-05-02, but"),
        ("Date,1Y,2Y\n2026-04-14,2,2\n2026-04-16,2,2", {"row": "15 Apr 26"}, "none on 2026-04-15"),
        ("Date,1Y,2Y\n04/01/2026,2,2\n04/02/2026,2,2", {}, "Set date_order"),
        ("Date,DFII5,DFII10\n2026-04-15,2,2", {}, "real or inflation rates are no discount"),
        ("Date,1Y,2Y\n2026-04-15,0.97,0.94", {}, "could hold factors or rates"),
        ("Date,A 1Y,A 2Y,B 1Y,B 2Y\n2026-04-15,2,2,3,3", {}, "'a', 'b'. Set column"),
        ("Ccy,Tenor,DF\nEUR,1Y,0.9\nUSD,1Y,0.8", {}, "set row to the label"),
        ("Ccy,Tenor,DF\nEUR,1Y,0.9\nUSD,1Y,0.8", {"row": "GBP"}, "no row labelled 'GBP'.*'EUR'"),
    ],
)
def test_what_cannot_be_settled_is_refused(curve, text, settings, fault):
    with pytest.raises(InputError, match=fault):
        curve(text, **settings)


def test_maturity_dates_that_curves_share_are_not_the_days_of_quotes(curve):
    text = "Date,Name,DF\n2026-04-15,6M,1\n2027-04-15,6M,0.8\n2026-04-15,3M,1\n2027-04-15,3M,0.9"
    assert curve(text, row="3M")(1) == pytest.approx(0.9)


def test_maturity_dates_beside_tenors_are_not_the_days_of_quotes(curve):
    text = "Ccy,Tenor,Date,DF\nEUR,1Y,2027-04-15,0.9\nEUR,2Y,2028-04-15,0.8\nUSD,1Y,2027-04-15,0.7"
    assert curve(text, row="EUR")([1, 2]) == pytest.approx([0.9, 0.8])


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("Tenor,Zero (%),Compounding\n1Y,6,Simple\n2Y,6,Semi-Annual", 1.03**-4),
        ("Tenor,Rate (%),Compounding,Frequency\n2Y,6,Compounded,Quarterly", 1.015**-8),
        ("Tenor,Zero (%),Comp\n1Y,6,A\n2Y,6,", 1.06**-2),
        ("Zero rates, annually compounded\nTenor,Rate (%)\n2Y,6", 1.06**-2),
        ("Compounding:,Monthly\nTenor,Rate (%)\n2Y,6", 1.005**-24),
        ("Tenor,Zero (%)\n2Y,6\nRates use semi-annual compounding", 1.03**-4),
        ("Simple compounding; Actual/360\nTenor,Zero (%)\n2Y,6", 1 / (1 + 0.06 * 730 / 360)),
        ("Annual report\nFrequency: monthly\nTenor,Zero (%)\n2Y,6", math.exp(-0.12)),
        ("Continuously compounded, on an annual basis\nTenor,Zero (%)\n2Y,6", math.exp(-0.12)),
        ("Zero curve from par swaps\nTenor,Rate (%)\n2Y,6", math.exp(-0.12)),
    ],
)
def test_compounding_in_a_column_or_a_title(curve, text, factor):
    assert curve(text)(2) == pytest.approx(factor)


def test_an_unknown_compounding_is_refused_unless_it_is_set(curve):
    text = "Tenor,Zero (%),Compounding\n2Y,6,Lunar"
    with pytest.raises(InputError, match=r"row 2: Compounding must be one of.*'Lunar'"):
        curve(text)
    assert curve(text, compounding="annual")(2) == pytest.approx(1.06**-2)


@pytest.mark.parametrize(
    ("head", "periods"),
    [
        ("Zero rates - effective annual\nTenor,Rate (%)", 1),
        ("Zero rates (bond-equivalent)\nTenor,Rate (%)", 2),
        ("Tenor,Annual Zero Rate (%)", 1),
        ("Par swap rates (not zero rates)\nTenor,Rate (%)", 1),
    ],
)
def test_other_words_for_a_convention_are_heeded(curve, head, periods):
    with pytest.warns(QcvaWarning, match="to settle it"):
        discount = curve(f"{head}\n1Y,5\n2Y,5")
    assert discount(2.0) == pytest.approx((1 + 0.05 / periods) ** (-2 * periods))


def test_a_compounding_that_is_not_understood_is_pointed_out(curve):
    with pytest.warns(QcvaWarning, match="compounding in .*fortnightly.* is not known"):
        curve("Zero rates compounded fortnightly\nTenor,Rate (%)\n1Y,5\n2Y,5")


def test_an_old_date_is_noticed_under_any_header(curve):
    with pytest.warns(QcvaWarning, match="dated 2019-01-02"):
        curve("Tenor,Rate,Snap\n1Y,5,2019-01-02\n2Y,5,2019-01-02", **ZERO)


def test_the_bank_of_canadas_codes_are_in_hundredths_of_a_year(curve):
    found = curve("Date,ZC025YR,ZC1000YR\n2026-04-15,0.02,0.03", unit="decimal")
    assert pillars(found) == {0.25: 2, 10: 3}


@pytest.mark.parametrize(
    "text",
    [
        "Tenor,Spread (bp),Composite Recovery\n1Y,100,0.25\n5Y,120,0.25",
        "ACME CDS (RR 25%)\nTenor,Spread (bp)\n1Y,100\n5Y,120",
    ],
)
def test_a_recovery_is_found_under_other_names(book, write, text):
    assert load_case(book | {"credit": {"file": write(text)}}).credit.recovery == 0.25


@pytest.mark.parametrize(
    ("header", "cells", "growth"),
    [("Rate Basis", ("Simple", "Annual"), 1.05**2), ("Compounds per year", (2, 2), 1.025**4)],
)
def test_a_column_of_compoundings_is_found_under_other_headers(curve, header, cells, growth):
    text = f"Tenor,Zero rate (%),{header}\n1Y,5,{cells[0]}\n2Y,5,{cells[1]}"
    assert curve(text)(2.0) == pytest.approx(1 / growth)


def test_a_title_that_names_only_a_month_may_be_stale(curve):
    text = "Zero curve for March 2019\nTenor,Zero rate (%)\n1Y,5\n2Y,5"
    with pytest.warns(QcvaWarning, match="dated March 2019"):
        curve(text)
    assert curve(text, today="2019-03-29").zero_rates == (0.05, 0.05)


def test_words_about_a_recovery_are_no_recovery(book, write):
    text = "Tenor,Spread (bp),Recovery type\n1Y,100,Fixed\n5Y,120,Fixed"
    assert (
        load_case(book | {"credit": {"file": write(text), "recovery": 0.3}}).credit.recovery == 0.3
    )
