"""A paid split run that the second release left waiting for its second job."""

import json
import shutil
from pathlib import Path

import pytest

pytest.importorskip("qiskit_ibm_runtime")

from tests.hardware.conftest import parsed
from tests.hardware.processor import BACKEND

RELEASED = Path(__file__).parents[1] / "stored" / "v2" / "paid"
COMMAND = ("run", "small.json", "--backend", BACKEND, "--layout", "2,3,4", "--split")
CVA = 0.6 * (0.95 * 0.02 * 44 + 0.9 * 0.03 * 21)


@pytest.mark.parametrize("fate", ["done", "failed"])
def test_it_finishes_in_its_own_folder_and_uses_every_shot(qcva, ibm, processor, tmp_path, fate):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    (journal,) = tmp_path.glob("qcva-run-*/journal.jsonl")
    before, waiting = journal.read_text(), processor.jobs[1]
    processor.save(waiting | {"fate": fate})
    words = (*COMMAND, "--max-queries", 12_000, "--yes", "--json")
    if fate == "failed":
        assert "job-002 failed" in qcva(*words)[2]
    result = parsed(qcva(*words))

    assert journal.read_text().startswith(before)
    assert len(list(tmp_path.glob("qcva-run-*"))) == 1
    jobs = [json.loads(line) for line in journal.read_text().splitlines()[1:]]
    answered = {job["job_id"] for job in jobs if job["counts"]}
    assert ("job-002" in answered) == (fate == "done")
    lost = sum(waiting["shots"]) if fate == "failed" else 0
    assert result["estimator"]["shots"] == processor.shots - lost
    assert result["estimator"]["queries"] <= 12_000
    assert result["circuit"]["parts"] == 2
    assert result["cva"]["estimate"] == pytest.approx(CVA, rel=0.03)
