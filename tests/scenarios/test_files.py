"""Reading another engine's values, and naming what is wrong in them."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcva_pl import InputError, QcvaWarning, classical_cva, load_case, load_netting_sets
from qcva_pl.support import limits
from tests.scenarios.books import CREDIT, ore_lines, plain_cva, random_walk

VALUES, YEARS = random_walk(paths=5, dates=3), [0.2, 0.4, 0.6]
CUBE = ore_lines({("CPTY", ""): VALUES})
TABLE = [
    "path,0.2,0.4,0.6",
    *(f"{n},{a:.4f},{b:.4f},{c:.4f}" for n, (a, b, c) in enumerate(VALUES)),
]


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def document(content, name="cube.csv", **settings):
    if isinstance(content, list):
        content = "".join(f"{line}\n" for line in content)
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return CREDIT | {"scenarios": {"file": name, **settings}}


def assert_read(book):
    assert book.dates == pytest.approx(YEARS)
    assert book.values == pytest.approx(VALUES)


def edited(lines, row, text):
    return [*lines[: row - 1], *([] if text is None else [text]), *lines[row:]]


@pytest.mark.parametrize("name", ["bermudan", "cross_currency", "collateral_mta"])
def test_ores_own_figures_are_matched_to_the_cent(shared_data, name):
    folder = shared_data / "scenarios"
    expected = json.loads((folder / "expected.json").read_text())[name]
    result = classical_cva(load_case(folder / name / "case.toml"))
    assert {"cva": result.cva, "dva": result.dva.cva} == pytest.approx(expected, abs=0.006)


def test_a_cube_that_ore_wrote_is_read_as_pandas_pivots_it():
    path = Path(__file__).parents[1] / "data" / "scenarios" / "netcube.csv"
    rows = pd.read_csv(path, parse_dates=["Date"])
    wide = rows[rows.DateIndex > 0].pivot(index="Sample", columns="Date", values="Value")
    years = (wide.columns - rows.Date[0]).days / 365
    for source in (path, rows):
        book = load_case(CREDIT | {"scenarios": source})
        assert classical_cva(book).cva == pytest.approx(plain_cva(years, wide.to_numpy()))
    dated = load_case(CREDIT | {"scenarios": wide, "valuation_date": "2026-03-13"})
    assert dated.values.tolist() == book.values.tolist()


@pytest.mark.parametrize("lines", [CUBE, TABLE], ids=["ore", "by date"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: f"\n{text}\n\n",
        lambda text: text.rstrip(),
        lambda text: "sep=,\nAs of,2026-03-13\n" + text.replace("\n", "\n\n"),
    ],
)
def test_a_file_is_read_however_it_was_saved(lines, saved):
    assert_read(load_case(document(saved("\n".join(lines) + "\n"))))


@given(st.permutations(CUBE[1:]))
def test_the_order_of_a_cubes_rows_and_its_other_depths_make_no_difference(rows):
    frame = pd.DataFrame([row.split(",") for row in rows], columns=CUBE[0].split(","))
    flows = frame.assign(Depth="1", Value="nan")
    assert_read(load_case(CREDIT | {"scenarios": pd.concat([flows, frame])}))


def test_arrays_and_bare_tables_take_their_dates_from_the_case():
    np.save("values.npy", VALUES)
    np.savetxt("bare.csv", VALUES, delimiter=",")
    pd.DataFrame(VALUES).to_csv("counted.csv")
    for source in ("values.npy", "bare.csv", "counted.csv", pd.DataFrame(VALUES)):
        assert_read(load_case(CREDIT | {"scenarios": {"file": source, "dates": YEARS}}))
    for source in ("values.npy", pd.DataFrame(VALUES)):
        with pytest.raises(InputError, match=r"has no dates. List them in scenarios.dates"):
            load_case(CREDIT | {"scenarios": source})
    with pytest.warns(QcvaWarning, match="If they only count the columns"):
        load_case(CREDIT | {"scenarios": "counted.csv"})
    np.savez_compressed("both.npz", values=VALUES, dates=YEARS)
    assert_read(load_case(CREDIT | {"scenarios": "both.npz"}))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (edited(CUBE, 5, None), "'CPTY' at DateIndex 1, Sample 3 is missing, after row 4"),
        ([*CUBE, CUBE[4]], "row 18 repeats row 5"),
        (edited(CUBE, 5, "CPTY,,1,2026-05-25,3,0,nan"), "row 5: Value must be a number.*'nan'"),
        (edited(CUBE, 5, "CPTY,,1,2026-05-25,3,0,-inf"), "row 5: Value must be a number.*inf"),
        (edited(CUBE, 5, "CPTY,,1,2026-05-25,3,0,"), "row 5: Value is missing"),
        (edited(CUBE, 5, "CPTY,,1,2026-05-25,3,0,1,000"), "row 5 has more than the 7 columns"),
        (edited(CUBE, 5, "CPTY,,1,2026-05-25,3,0,1,0,0"), "row 5 has more than the 7 columns"),
        (edited(CUBE, 5, "CPTY,,1,2026-05-26,3,0,1.0"), "row 5: DateIndex 1 has the Date"),
        (edited(CUBE, 5, "CPTY,,1,2026-05-25,3.5,0,1.0"), "row 5: Sample must be a whole number"),
        ([row.replace("2026-08-06", "2026-04-01") for row in CUBE], "row 8: Date must be later"),
        (CUBE[:-2], "is missing, after row 15. The file may be cut off"),
        ("\n".join(CUBE)[:-6], "cut off in row 17"),
        (gzip.compress("\n".join(CUBE).encode())[:-30], "cut off or damaged"),
        (CUBE[:2], "no value after today"),
        (edited(TABLE, 3, "1,5.0,,7.0"), "row 3: the value under '0.4' is missing"),
        (["0.2,0.4", "1,2", ",", "3,4"], "row 3: the value under '0.2' is missing"),
        ([*TABLE, "Total,1.0,2.0,3.0"], "row 7 is 'Total', which is no path"),
        (edited(TABLE, 3, "1,5.0,#N/A,7.0"), "row 3: the value under '0.4' must be.*'#N/A'"),
        (edited(TABLE, 3, TABLE[1]), "row 3 repeats the path 0"),
        (edited(TABLE, 1, "path,0.2,0.6,0.4"), "row 1, column 4: .* must be later than '0.6'"),
        (edited(TABLE, 1, "path,0.2,0.4,0.4"), "row 1, column 4: .* must be later than '0.4'"),
        (edited(TABLE, 1, "path,0.2,0.4,weight"), "row 1, column 4: .*'weight'"),
        (TABLE[:1], "there are no values"),
        ("", "the file is empty"),
        (pickle.dumps(VALUES), "this is no CSV"),
    ],
    ids=lambda each: each if isinstance(each, str) and "\n" not in each else "",
)
def test_a_fault_is_named_with_its_file_and_row(content, message):
    with pytest.raises(InputError, match=rf"^cube\.csv: .*{message}"):
        load_case(document(content))


def test_a_faulty_array_is_named_and_a_pickle_is_never_opened():
    def load(name):
        return load_case(CREDIT | {"scenarios": {"file": name, "dates": YEARS}})

    np.save("nan.npy", np.where(VALUES[3, 1] == VALUES, np.nan, VALUES))
    with pytest.raises(InputError, match=r"nan.npy: values\[3, 1\], in row 3 at 0.4 years,.*nan"):
        load("nan.npy")
    Path("cut.npy").write_bytes(Path("nan.npy").read_bytes()[:-30])
    with pytest.raises(InputError, match=r"cut\.npy: the file is cut off in row 3"):
        load("cut.npy")
    np.save("turned.npy", VALUES.T)
    with pytest.raises(InputError, match="Transpose it"):
        load("turned.npy")
    np.savez("objects.npz", values=VALUES.astype(object))
    with pytest.raises(InputError, match="pickled objects, which are never loaded"):
        load("objects.npz")


def test_sizes_past_the_limits_are_refused_before_parsing(monkeypatch):
    np.save("values.npy", VALUES)
    monkeypatch.setattr(pd, "read_csv", None)
    with monkeypatch.context() as patch:
        patch.setattr(limits, "MOST_SCENARIO_VALUES", 14)
        for case in (
            document(CUBE),
            document(TABLE, "b.csv"),
            CREDIT | {"scenarios": "values.npy"},
        ):
            with pytest.raises(InputError, match="more than the limit of 14"):
                load_case(case)
    monkeypatch.setattr(limits, "MOST_SCENARIO_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacked, the file is larger than the limit"):
        load_case(document(gzip.compress("\n".join(CUBE * 100).encode())))


def test_a_raw_cube_is_summed_over_its_trades_and_said_to_lack_collateral():
    lines = ore_lines({("swap", "CPTY"): 3 * VALUES, ("option", "CPTY"): -2 * VALUES})
    with pytest.warns(QcvaWarning, match="raw cube has no collateral"):
        assert_read(load_case(document(lines)))


@pytest.mark.parametrize(
    "lines",
    [
        ore_lines({("A", ""): VALUES, ("B", ""): -VALUES}),
        [
            f"Netting set,{TABLE[0]}",
            *(f"A,{row}" for row in TABLE[1:]),
            *(f"B,{n},{a},{b},{c}" for n, (a, b, c) in enumerate(-VALUES)),
        ],
    ],
)
def test_several_netting_sets_are_never_netted(lines):
    with pytest.raises(InputError, match=r"holds the netting sets .*A.*B.*each-netting-set"):
        load_case(document(lines))
    assert_read(load_case(document(lines, netting_set="a")))
    with pytest.raises(InputError, match="netting_set is 'C'"):
        load_case(document(lines, netting_set="C"))
    with pytest.warns(QcvaWarning, match="the same credit curve"):
        load_netting_sets(document(lines))
    own = {"netting_sets": {"B": {"credit": {"hazard_rate": 0.05}}}}
    found = {k: classical_cva(v).cva for k, v in load_netting_sets(document(lines) | own).items()}
    expected = {"A": plain_cva(YEARS, VALUES), "B": plain_cva(YEARS, -VALUES, hazard=0.05)}
    assert found == pytest.approx(expected)


def test_a_curve_discounts_plain_values_but_not_ores_a_second_time():
    curve, factors = {"discount": {"rate": 0.05}}, np.exp(-0.05 * np.array(YEARS))
    found = [classical_cva(load_case(document(lines) | curve)).cva for lines in (TABLE, CUBE)]
    assert found == pytest.approx([plain_cva(YEARS, VALUES * factors), plain_cva(YEARS, VALUES)])
    with pytest.warns(QcvaWarning, match="discounted = false was obeyed"):
        book = load_case(document(CUBE, discounted=False) | curve)
    assert classical_cva(book).cva == pytest.approx(found[0])


@pytest.mark.parametrize("section", ["trades", "collateral", "wrong_way", "exposure"])
def test_a_section_that_scenarios_replace_is_refused(section):
    with pytest.raises(InputError, match=rf"{section} = .* has no effect beside \[scenarios\]"):
        load_case(document(CUBE) | {section: {"any": 1}})
