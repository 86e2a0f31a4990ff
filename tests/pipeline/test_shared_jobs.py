"""The sums of one command wait in a queue together."""

import json
from pathlib import Path

import pytest

import qcva_pl
from tests.notices import coarse_dates

FX = Path(__file__).parents[1] / "data" / "desk" / "fx.toml"


def jobs(folder):
    return [json.loads(line) for line in (folder / "journal.jsonl").read_text().splitlines()[1:]]


@coarse_dates
def test_a_cva_and_its_dva_share_at_most_eight_jobs(tmp_path):
    result = qcva_pl.run(qcva_pl.load_case(FX), backend="fake_marrakesh", out=tmp_path)
    sent, sides = jobs(tmp_path), (result, result.own_default)
    assert len(sent) == max(side.estimate.jobs for side in sides) <= 8
    assert len({part for part, *_ in sent[0]["asked"]}) == sum(s.circuit.parts for s in sides)
    assert [side.errors.total for side in sides] == pytest.approx([0, 0], abs=0.01)


def test_sensitivities_share_at_most_eight_jobs(tmp_path):
    options = {"quantum": True, "paths": 2**12, "backend": "fake_marrakesh", "out": tmp_path}
    with pytest.warns(qcva_pl.QcvaWarning, match="Their intervals show by how much"):
        table = qcva_pl.sensitivities(qcva_pl.paper_case(), **options)
    assert len(jobs(tmp_path)) <= 8
    assert table["estimate"].tolist() == pytest.approx(table["reference"].tolist(), abs=2e-3)
