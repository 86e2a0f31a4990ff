"""Recorded counts, used once or drawn anew."""

import json
import warnings

import numpy as np
import pytest

import qcva_pl
from qcva_pl import QcvaWarning, studies
from qcva_pl.cli import main
from qcva_pl.estimators import MLAE, Contrast, DirectSampling, Readout, Round, SelfCalibrating
from qcva_pl.hardware import Recording, ReplaySampler

AMPLITUDE = 0.2
READOUT = Readout(good_given_bad=0.1, good_given_good=0.8)
_GOOD = np.random.default_rng(0).binomial(500, Contrast(tau=40).probability(AMPLITUDE, range(6)))
ROUNDS = [Round(power, 500, good) for power, good in enumerate(_GOOD.tolist())]


@pytest.fixture
def table(tmp_path):
    Recording(ROUNDS, READOUT, "a formula (simulated)").save(tmp_path / "counts.csv")
    return tmp_path / "counts.csv"


@pytest.fixture
def replay(capsys):
    return lambda *words: (main(["replay", *map(str, words)]), *capsys.readouterr())


@pytest.mark.parametrize(
    ("words", "estimator"),
    [
        ((), SelfCalibrating()),
        (("--floor", 0.4, "--alpha", 0.05), SelfCalibrating(floor=0.4, alpha=0.05)),
        (("--estimator", "mlae", "--max-power", 3), MLAE(max_power=3)),
    ],
)
def test_once_prints_what_infer_gives_for_the_raw_counts(replay, table, words, estimator):
    code, output, errors = replay(table, "--once", "--json", "--seed", 3, *words)
    (found,), expected = json.loads(output)["estimators"], estimator.infer(ROUNDS, seed=3)
    assert (code, errors) == (0, "")
    assert [found["amplitude"], *found["interval"]] == pytest.approx(
        [expected.amplitude, *expected.interval], rel=1e-12
    )
    assert (found["queries"], found["model_fits"]) == (expected.queries, expected.model_fits)
    assert found["cva"] is found["error"] is found["covered"] is None


def test_once_says_where_its_counts_are_from_and_when_it_missed(replay, table):
    text = replay(table, "--once", "--amplitude", 0.3, "--estimator", "mlae")[1]
    for words in ("a formula (simulated), each used once", "OUTSIDE", "without their readout"):
        assert words in text
    assert "mlae assumes no noise" in text
    assert "MODEL MISFIT" in text


def test_once_sums_the_circuits_of_a_split_run(replay, tmp_path):
    result = qcva_pl.run(split=True, out=tmp_path)
    document = json.loads(replay(tmp_path, "--once", "--json")[1])
    (found,) = document["estimators"]
    assert (found["queries"], found["shots"]) == (result.estimate.queries, result.estimate.shots)
    parts = [SelfCalibrating().infer(e.rounds, seed=n) for n, e in enumerate(result.part_estimates)]
    scales = np.array([part.scale for part in result.encoding.parts])
    assert found["cva"] == pytest.approx(scales @ [part.amplitude for part in parts])
    above = np.linalg.norm(scales * [part.interval[1] - part.amplitude for part in parts])
    assert found["cva_interval"][1] == pytest.approx(found["cva"] + above)
    assert "simulated" in document["source"]


def test_once_reads_a_campaign(replay, tmp_path, capsys):
    assert main(["campaign", "--validation", "--powers", "0-4", "--out", str(tmp_path)]) == 0
    capsys.readouterr()
    (found,) = json.loads(replay(tmp_path, "--once", "--json")[1])["estimators"]
    assert found["error"] < 0.01
    assert found["max_power"] == 4


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        *(((flag, 1), f"{flag} cannot apply") for flag in ("--runs", "--max-queries", "--shots")),
        (("--epsilon", 0.1), "--epsilon cannot apply"),
        (("--readout", "readout.csv"), "--readout cannot apply"),
        (("--fit-floor",), "--fit-floor cannot apply"),
        (("--estimator", "mlae", "--floor", 0.25), "--floor cannot apply"),
        (("--estimator", "mlae,cabiqae"), "cabiqae, which must choose its own shots"),
    ],
)
def test_once_refuses_what_cannot_apply(replay, table, words, reason):
    code, output, errors = replay(table, "--once", *words)
    assert (code, output) == (2, "")
    assert reason in errors


def test_a_sampler_warns_once_when_it_outdraws_its_recording():
    sampler = ReplaySampler(Recording([*ROUNDS, Round(1, 100, 80)]), seed=0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        sampler.sample_batch([(0, 500), (1, 300), (1, 300)])
        assert not caught
        sampler.sample_batch([(1, 1), (0, 500), (2, 900)])
    assert [warning.category for warning in caught] == [QcvaWarning]
    assert "qcva replay --once" in str(caught[0].message)


@pytest.mark.parametrize(("queries", "count"), [(500, 0), (5000, 1)])
def test_a_command_warns_once_and_only_if_it_outdraws(replay, table, queries, count):
    words = ("--runs", 3, "--estimator", "direct,biqae", "--max-queries", queries)
    assert replay(table, *words)[2].count("qcva: warning: The replay draws more") == count


def test_studies_replay_by_design_and_give_no_warning():
    estimators = [DirectSampling(max_queries=2000)]
    runs = studies.estimator_runs(
        AMPLITUDE, Recording(ROUNDS), estimators=estimators, trajectories=2
    )
    assert runs["queries"].max() > ROUNDS[0].shots
