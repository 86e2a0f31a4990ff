"""Folders in format 3: scenarios under noise, and an overnight swap on automatic dates."""

import json
import shutil
from pathlib import Path

import pytest

import qcva_pl
from tests.test_stored_v2 import assert_figures_equal

pytestmark = pytest.mark.filterwarnings("ignore:.*was begun with")
STORED = Path(__file__).with_name("stored") / "v3"


@pytest.mark.parametrize(
    ("name", "device"), [("scenarios", {"backend": "fake_marrakesh"}), ("swaps", {})]
)
def test_finished_run_gives_its_stored_result_with_no_new_shot(tmp_path, name, device):
    shutil.copytree(STORED / name, tmp_path, dirs_exist_ok=True)
    book = qcva_pl.load_case(tmp_path / "case.json")
    found = qcva_pl.run(book, out=tmp_path, tolerance=0.05, **device).to_dict()
    stored = json.loads((STORED / name / "result.json").read_text())

    for key in ("cva", "dates", "estimator"):
        assert_figures_equal(found[key], stored[key])
    journal = "journal.jsonl"
    assert (tmp_path / journal).read_bytes() == (STORED / name / journal).read_bytes()
    # The book itself must still mean what it did, and not only the figures beside it.
    assert qcva_pl.classical_cva(book).cva == pytest.approx(stored["cva"]["reference"], rel=1e-4)
