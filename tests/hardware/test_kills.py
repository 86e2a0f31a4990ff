import multiprocessing
import signal
from pathlib import Path

import pytest

pytest.importorskip("qiskit_ibm_runtime")

from tests.hardware import victim
from tests.hardware.conftest import old_client
from tests.hardware.processor import Processor

pytestmark = [
    pytest.mark.qiskit,
    old_client,
    # The layout is given, and one of the kills leaves a job unsent.
    pytest.mark.filterwarnings("ignore:.*(planner is off|never reached):qcva_pl.QcvaWarning"),
    pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL"),
]
UNTRAINED = [("saving run.json", 1), ("saving oracle-2.json", 1), ("saving encoding.json", 1)]
TRAINED = [
    ("saving journal.jsonl", 1),
    ("sending", 2),
    ("accepted", 2),
    ("polling", 3),
    ("noting counts", 2),
    ("saving result.json", 1),
]


def test_a_killed_split_run_resumes_without_paying_twice_or_retraining(
    two_dates, tmp_path, monkeypatch
):
    def finish(home):
        with pytest.MonkeyPatch.context() as patch:
            result, passed = victim.run(patch, two_dates, home)
        return result, [job["shots"] for job in Processor(home / "service").jobs], passed

    (whole := tmp_path / "whole").mkdir()
    expected, bought, _ = finish(whole)
    assert len(bought) > 2

    # The fork server imports the libraries once for all the victims.
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload([victim.__name__])
    for fatal in UNTRAINED + TRAINED:
        (home := tmp_path / fatal[0]).mkdir()
        process = processes.Process(target=victim.die, args=(two_dates, home, fatal))
        process.start()
        process.join()
        assert process.exitcode == -signal.SIGKILL, fatal

        result, jobs, passed = finish(home)
        assert (result, jobs) == (expected, bought), fatal
        assert passed["training"] == (fatal in UNTRAINED), fatal
