"""The examples in the pages on case files, trades and blotters, read as a user would paste them."""

import re
import tomllib
from pathlib import Path

import pytest

from qcva_pl import QcvaWarning, load_case, load_netting_sets

DOCS = Path(__file__).parents[2] / "docs"
NAMES = ("inputs.md", "inputs/trades.md", "blotters.md")
PAGE = "".join((DOCS / name).read_text(encoding="utf-8") for name in NAMES)


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_case_files_and_the_blotter(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(blocks("csv")[0], "trades.csv")
    book, dated_swap, one_counterparty, each = map(tomllib.loads, blocks("toml"))
    assert [trade.type for trade in load_case(book).trades] == ["swap", "forward"]
    assert load_case(book | dated_swap).trades[0].current_fixing == 0.021

    book["assets"] = [{"name": "ALPHA", "spot": 100, "volatility": 0.2}]
    with pytest.warns(QcvaWarning, match="1 cancelled"):
        acme, cases = load_case(book | one_counterparty), load_netting_sets(book | each)
    assert (cases["Acme"], cases["Bolt"].credit.spreads) == (acme, (0.031,))


def test_the_python_example():
    names = {}
    exec(blocks("python")[0], names)
    assert names["case"].market.discount(2) == pytest.approx(0.951)
