import csv
import io
import warnings
from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.inputs.tabular.columns import Column, Conventions
from qcva_pl.inputs.tabular.dates import Calendar
from qcva_pl.inputs.tabular.table import read_table
from qcva_pl.support import limits

HEADERS = {"day": ("date",), "price": ("close", "last price")}
DATE_STYLES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y"),
    *("%a %d %B %Y", "%Y-%m-%dT17:30:00+01:00", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y 5:30 PM"),
)


def rows_of(table):
    return [(table["day"].day(row), table["price"].number(row)) for row in range(len(table))]


@given(
    rows=st.lists(
        st.tuples(st.dates(date(1990, 1, 1), date(2070, 1, 1)), st.integers(-(10**9), 10**9)),
        max_size=5,
    ),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from(["", ",.", ".,", "'.", " ,", "\xa0,"]),
    date_style=st.sampled_from(DATE_STYLES),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    header=st.sampled_from([("Date", "Close"), (" DATE ", "last_price (€)")]),
    titles=st.lists(st.sampled_from(["", "Zürich, daily; in €", "Price history"]), max_size=3),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_file_reads_the_same_however_it_was_saved(
    tmp_path_factory, rows, delimiter, marks, date_style, encoding, header, titles, line_end
):
    rows = [(day, cents / 100) for day, cents in [*rows, (date(2026, 3, 25), 150)]]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end)
    writer.writerows([*([title] for title in titles), header])
    for day, price in rows:
        spelt = f"{price:,.2f}".translate(str.maketrans(",.", marks)) if marks else price
        writer.writerows([(day.strftime(date_style), spelt), ("", "")])
    writer.writerow(["Source: the exchange"])
    path = tmp_path_factory.mktemp("saved") / "prices.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    assert rows_of(read_table(path, HEADERS)) == rows


@given(st.binary(max_size=60) | st.text('Date,Close\n;"019.-', max_size=40).map(str.encode))
def test_a_file_of_junk_is_an_input_error(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("junk") / "prices.csv"
    path.write_bytes(b"Date,Close\nsoon,1\n" + content)
    with (
        warnings.catch_warnings(action="ignore", category=QcvaWarning),
        pytest.raises(InputError, match=r"prices\.csv"),
    ):
        rows_of(read_table(path, HEADERS))


def test_csv_excel_and_dataframes_agree(tmp_path):
    expected = [(date(2026, 3, 2), 1.125), (date(2026, 3, 3), 2000.0)]
    frame = pd.DataFrame(expected, columns=["Date", "Close"]).astype({"Date": "datetime64[s]"})
    frame.to_csv(tmp_path / "a.csv")
    frame.to_excel(tmp_path / "a.xlsx", startrow=4, startcol=2)
    for source in (frame, frame.set_index("Date")["Close"], *tmp_path.iterdir()):
        assert rows_of(read_table(source, HEADERS)) == expected


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("Date,Close\n03/04/2026,1\n", "row 2.*2026-04-03 or 2026-03-04.*date_order"),
        ("Date,Close\n13/04/2026,1\n04/13/2026,1\n01/02/2026,1", "row 4.*date_order"),
        ("Date,Close\n2026-02-30,1\n", "row 2.*'2026-02-30'"),
        ("Date;Close\n2026-03-04;4.500\n", "row 2.*4.5 or 4500.*decimal"),
        ("Date,Close\n2026-03-04,4,500\n", "row 2 has more fields"),
        ("Date,Close\n2026-03-04,1\n\n2026-03-05,\n", "row 4: Close is missing"),
        ("Date,Close,Close\n2026-03-04,1,2\n", "more than one column"),
        ("Date,Clse\n2026-03-04,1\n", "no column headed 'close'.*'Clse'"),
        ("Date,Close\n", "no rows"),
        (b"PK\x03\x04broken", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        ("<html><table><tr><td>Date", "holds HTML or XML"),
    ],
)
def test_a_fault_or_doubt_says_where_it_is(write, text, fault):
    with pytest.raises(InputError, match=rf"table\.csv.*{fault}"):
        rows_of(read_table(write(text), HEADERS))


@pytest.mark.parametrize(
    ("text", "price"),
    [('Date,Close\n20260304,"4,500"', 4500), ("Date;Close\n20260304;9,463", 9.463)],
)
def test_the_delimiter_settles_a_doubtful_number_but_not_silently(write, text, price):
    with pytest.warns(QcvaWarning, match="Set decimal"):
        assert read_table(write(text), HEADERS)["price"].number(0) == price


def test_settings_settle_doubts():
    column = Column("x", ["03/04/2026", "4.500"], conventions=Conventions(",", "mdy"))
    assert (column.day(0), column.number(1)) == (date(2026, 3, 4), 4500)


@pytest.mark.parametrize(
    ("header", "cell", "years"),
    [
        *(("Tenor", "1Y6M", 1.5), ("Tenor", "2 wks", 14 / 365), ("Tenor", "O/N", 1 / 365)),
        *(("Tenor", "0,125", 0.125), ("Days", 21900, 60), ("Tenor (months)", "18", 1.5)),
        *(("Expiry", "15th March 2027", 1), ("Expiry", 46461, 1), ("Expiry", 20270315, 1)),
    ],
)
def test_times_are_dates_tenors_or_numbers(header, cell, years):
    assert Column(header, [cell]).years(0, Calendar(date(2026, 3, 15))) == years


def test_oversized_tables_are_refused(write, tmp_path, monkeypatch):
    pd.DataFrame({"Date": range(50)}).to_excel(tmp_path / "a.xlsx")
    monkeypatch.setattr(limits, "MOST_CELLS", 20)
    for source in (write("1,2\n" * 50), tmp_path / "a.xlsx", pd.DataFrame({"Date": range(50)})):
        with pytest.raises(InputError, match="limit of 20 cells"):
            read_table(source, HEADERS)
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more"):
        read_table(tmp_path / "a.xlsx", HEADERS)
