import json
import math
import subprocess
import sys

import pytest

from qcva_pl.cli import main
from qcva_pl.inputs import load_case, paper_case
from qcva_pl.inputs.description import describe_case
from qcva_pl.inputs.loading import PAPER_CASE
from tests.inputs.test_case_file import TABLES


def test_init_writes_a_case_that_loads_and_never_overwrites(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init"]) == 0
    assert len(load_case("case.toml").trades) == 2
    (tmp_path / "case.toml").write_text("mine")
    assert main(["init"]) == 2
    assert "already exists" in capsys.readouterr().err
    assert (tmp_path / "case.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("template", "parts"),
    [
        ("equities", ["isda (in use)", "-1.2"]),
        ("swaps", ["Swaptions", "Hull–White", "Fixing %", "excluded"]),
        ("fx", ["USD discount curve", "0.9 EUR for one USD", "USD rate"]),
    ],
)
def test_each_template_quotes_cds_by_isda_and_can_be_checked(tmp_path, capsys, template, parts):
    path = str(tmp_path / "book.toml")
    assert (main(["init", path, "--template", template]), main(["check", path])) == (0, 0)
    assert load_case(path).credit.convention == "isda"
    shown = capsys.readouterr().out
    assert [part for part in parts if part not in shown] == []


def test_a_description_is_text_throughout_and_can_be_cut_short(desk):
    forward = {"asset": "USD", "type": "forward", "strike": 0, "maturity": 1, "notional": 1000}
    desk |= {"trades": [forward] * 3, "collateral": {"own_threshold": math.inf}}
    desk |= {"wrong_way": {"factor": "USD", "correlation": 0.5}}
    desk |= {"own_credit": {"hazard_rate": 0.01, "recovery": 0.4}}
    tables = dict(describe_case(load_case(desk), max_rows=2))
    trades = tables["Trades, with maturities in years (the first 2 of 3)"]
    assert trades["Value today in EUR"] == [f"{900 * math.exp(-0.04):.3f}"] * 2
    assert tables["Collateral in EUR"]["Own threshold"] == ["never posts"]
    assert tables["Wrong-way risk"]["Factor"] == ["USD"]
    assert any(title.startswith("Own credit curve") for title in tables)


def test_check_shows_sources_units_and_curves(write, capsys):
    write("Tenor,Zero rate (%)\n1Y,2.26", "curve.csv")
    text = PAPER_CASE.read_text().replace("rate = 0.0226", "file = 'curve.csv'")
    assert main(["check", str(write(text, "book.toml"))]) == 0
    shown = capsys.readouterr().out
    for part in ("curve.csv", "percent (from the header)", "ACT/365F", "0.977653", "Hazard rate"):
        assert part in shown


def test_check_prints_a_case_that_loads(capsys):
    assert main(["check", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert load_case(document["case"]) == paper_case()
    assert len(document["trades"]) == len(paper_case().trades)


def test_a_tables_file_can_be_checked_but_not_simulated(write, capsys):
    path = str(write(json.dumps(TABLES), "tables.json"))
    assert (main(["check", path]), main(["classical", path])) == (0, 2)
    shown = capsys.readouterr()
    assert "exact CVA 0.12378" in shown.out
    assert "tables file" in shown.err


def test_classical_prints_json_and_imports_nothing_heavy():
    script = (
        "import sys; from qcva_pl.cli import main; main(['classical', '--json']);"
        "sys.exit(', '.join({'torch', 'pennylane', 'pandas', 'QuantLib'} & {*sys.modules}) or 0)"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")
    document = json.loads(ran.stdout)
    assert document["cva"]["reference"] == pytest.approx(1.06249, abs=3e-5)
    assert document["profile"]["dates"] == [0.125, 0.25, 0.375, 0.5]


def test_classical_refuses_too_many_paths_at_once(capsys):
    assert main(["classical", "--paths", str(10**15)]) == 2
    assert "paths" in capsys.readouterr().err
