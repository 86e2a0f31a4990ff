import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

import qcva_pl
from qcva_pl import InputError, paper_case, studies
from qcva_pl.cli import main
from tests.notices import coarse_dates
from tests.pages import draw_no_pictures
from tests.studies.test_compare import noisy, small

BOOK = Path(__file__).parents[2] / "examples" / "book.toml"


@pytest.fixture
def books(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draw_no_pictures(monkeypatch)
    text = BOOK.read_text(encoding="utf-8")
    Path("other").mkdir()
    Path("a.toml").write_text(text)
    Path("broken.toml").write_text(text.replace("spot = 50.0", "spot = -50.0"))
    Path("other/a.toml").write_text('name = "=1+1"\n' + text.replace("strike = 45", "strike = 40"))
    return ["a.toml", "broken.toml", "other/a.toml"]


@coarse_dates
def test_one_bad_book_does_not_lose_the_others(books, capsys):
    assert main(["run", *books, "--out", "out", "--json"]) == 2
    printed = capsys.readouterr()
    first, broken, last = json.loads(printed.out)["books"]
    assert "broken.toml" in printed.err
    assert "-50" in broken["failure"]
    assert first["cva"] == qcva_pl.run(qcva_pl.load_case("a.toml")).to_dict()["cva"]
    assert last["cva"]["estimate"] > first["cva"]["estimate"]

    with Path("out/summary.csv").open(newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["a", "", "'=1+1"]
    journals = sorted(Path("out").glob("*/journal.jsonl"))
    paid = [journal.read_text() for journal in journals]
    assert len(paid) == 2

    assert main(["run", *books, "--out", "out", "--jobs", "2"]) == 2
    assert [journal.read_text() for journal in journals] == paid
    assert (
        "{:.2f}  {:.2f} to {:.2f}".format(first["cva"]["estimate"], *first["cva"]["total_interval"])
        in capsys.readouterr().out
    )


def test_results_do_not_depend_on_the_processes():
    cases = [studies.random_case(seed, dates=2) for seed in (2, 3)]
    alone = studies.price_books(cases, tolerance=0.02)
    assert studies.price_books(cases, tolerance=0.02, workers=studies.Workers(jobs=2)).equals(alone)
    assert alone["tolerance_met"].all()


def test_a_noisy_device_reaches_other_processes():
    options = {"device": noisy(0.001), "tolerance": 0.2, "max_queries": 500}
    books = [small(), small(recovery=0.7)]
    table = studies.price_books(books, workers=studies.Workers(jobs=2), **options)
    assert table["failure"].isna().all()
    assert table["cva"].tolist() == pytest.approx([book.cva for book in books], rel=0.2)


def test_book_that_fails_while_it_is_priced_has_its_reason():
    wide = studies.random_case(0, assets=3, dates=16)
    table = studies.price_books([wide, replace(paper_case(), name="fits")], max_qubits=3)
    assert "leaves no market qubit" in table["failure"][0]
    assert table["cva"][1] == pytest.approx(1.0625, rel=0.01)


@pytest.mark.parametrize(
    ("books", "options", "message"),
    [
        ("a.toml", {}, "books must list"),
        (["a.toml"], {"tolerence": 0.1}, "Did you mean 'tolerance'"),
        (["a.toml"], {"tolerance": 2}, "tolerance must be"),
    ],
)
def test_fault_common_to_all_books_is_raised_once(books, options, message):
    with pytest.raises(InputError, match=message):
        studies.price_books(books, **options)
