import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from filelock import FileLock

from qcva_pl import InputError, QcvaError
from qcva_pl.estimators import BAE, IQAE
from qcva_pl.studies import Workers, estimator_runs
from qcva_pl.studies.workers import Failure


def study(workers):
    estimators = [IQAE(epsilon=0.01), BAE(epsilon=0.01)]
    runs = estimator_runs([0.2, 0.7], estimators=estimators, trajectories=60, workers=workers)
    return runs.drop(columns="seconds")


def square(number, folder):
    """Leaves a mark for each call. A file named after the number says how to misbehave."""
    with Path(folder, "calls").open("a") as calls:
        print(number, file=calls)
    if Path(folder, f"raise {number}").exists():
        raise RuntimeError(f"part {number} broke")
    once = Path(folder, f"die once {number}")
    if once.exists() or Path(folder, f"die {number}").exists():
        once.unlink(missing_ok=True)
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep(0.05)
    return {"square": number**2}


def squares(folder, count=6):
    return [partial(square, number, str(folder)) for number in range(count)]


def calls(folder):
    return [int(line) for line in (folder / "calls").read_text().split()]


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as local:
        yield local.scheduler_address


def test_results_do_not_depend_on_the_workers(cluster):
    alone = study(None)
    pd.testing.assert_frame_equal(study(Workers(jobs=2)), alone)
    pd.testing.assert_frame_equal(study(Workers(scheduler=cluster)), alone)


def test_cluster_survives_a_worker_killed_midway(cluster, tmp_path):
    (tmp_path / "die once 3").touch()
    results = Workers(scheduler=cluster).results("Squares", squares(tmp_path))
    assert results == [{"square": number**2} for number in range(6)]
    assert calls(tmp_path).count(3) == 2


def test_part_that_kills_its_process_fails_alone(tmp_path):
    (tmp_path / "die 1").touch()
    first, dead, *rest = Workers(jobs=2).outcomes("Squares", squares(tmp_path, 3))
    assert [first, *rest] == [{"square": 0}, {"square": 4}]
    assert isinstance(dead, Failure)
    assert "process died" in dead.message


def test_workers_let_go_when_their_parent_is_killed(tmp_path):
    script = """
import pathlib, time, functools, filelock
from qcva_pl.studies import Workers
def hold(path):
    with filelock.FileLock(path + ".lock"):
        pathlib.Path(path + ".held").touch()
        time.sleep(600)
parts = [functools.partial(hold, name) for name in "01"]
Workers(jobs=2).results("Holding", parts)
"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as parent:
        while not (tmp_path / "0.held").exists():
            assert parent.poll() is None
            time.sleep(0.1)
        parent.kill()
    with FileLock(tmp_path / "0.lock", timeout=60) as lock:
        assert lock.is_locked


def test_failed_study_resumes_with_only_its_missing_part(tmp_path):
    workers = Workers(keep=tmp_path / "kept")
    (tmp_path / "raise 2").touch()
    with pytest.raises(QcvaError, match="Squares: RuntimeError: part 2 broke"):
        workers.results("Squares", squares(tmp_path))
    (tmp_path / "raise 2").unlink()
    assert workers.results("Squares", squares(tmp_path))[2] == {"square": 4}
    assert calls(tmp_path) == [0, 1, 2, 3, 4, 5, 2]


def test_kept_parts_are_never_taken_for_another_study(tmp_path):
    run = partial(estimator_runs, trajectories=2, workers=Workers(keep=tmp_path))
    first = run(0.3, estimators=[IQAE()])
    pd.testing.assert_frame_equal(run(0.3, estimators=[IQAE()]), first)
    others = run(0.31, estimators=[IQAE()]), run(0.3, estimators=[IQAE(shots=9)])
    assert not any(other["error"].equals(first["error"]) for other in others)


@pytest.mark.parametrize("options", [{"jobs": 0}, {"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}])
def test_impossible_workers_are_refused(options):
    with pytest.raises(InputError, match="jobs"):
        Workers(**options)
