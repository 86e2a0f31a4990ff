import json
import math
import pickle
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

import qcva_pl
from qcva_pl import studies
from qcva_pl.cli import main
from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators import DirectSampling
from qcva_pl.finance import FlatHazard
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.backends import accounts
from qcva_pl.studies import workers
from qcva_pl.studies.fingerprints import fingerprint
from qcva_pl.studies.parcels import Parcel
from qcva_pl.training import QCBM
from tests.small_tables import SMALL

CVA = 0.6 * 0.95 * 0.02 * (0.2 * 90 + 0.3 * 20 + 0.4 * 50)
QUICK = {"devices": "lightning.qubit", "estimators": "direct", "max_queries": 2000}


def small(**changes):
    return qcva_pl.Tables(**SMALL | changes)


def noisy(rate):
    channel = qml.noise.partial_wires(qml.DepolarizingChannel, rate)
    model = qml.NoiseModel({qml.noise.op_in(["CNOT", "CZ"]): channel})
    return qml.add_noise(qml.device("default.mixed", wires=3), model)


@pytest.fixture
def work(monkeypatch):
    """Counts the parts that were done since it was last called, by kind."""
    done, attempt = [], workers._attempt
    monkeypatch.setattr(workers, "_attempt", lambda part: done.append(part) or attempt(part))
    return lambda: Counter(done.pop().func.__name__ for _ in range(len(done)))


def test_a_row_is_the_users_own_loop():
    book, options = small(), {"device": "lightning.qubit", "estimator": "direct", "alpha": 0.6}
    encoding = qcva_pl.encode(book, seed=3)
    with pytest.warns(QcvaWarning, match="tolerance of 1% was not met"):
        found = [
            qcva_pl.run(encoding=encoding, max_queries=2000, seed=seed, **options).cva
            for seed in range(3, 11)
        ]
    (row,) = studies.compare(book, runs=8, seed=3, alpha=0.6, **QUICK).itertuples()
    errors = np.array([cva.estimate for cva in found]) / CVA - 1
    assert (row.rms_error, row.bias) == pytest.approx((np.mean(errors**2) ** 0.5, errors.mean()))
    covered = sum(cva.interval[0] <= cva.encoded <= cva.interval[1] for cva in found)
    assert (row.covered, row.coverage, row.queries) == (covered, covered / 8, 2000)
    exact = binomtest(covered, 8).proportion_ci()
    assert (row.coverage_low, row.coverage_high) == pytest.approx(tuple(exact))
    variance = np.mean([(cva.estimate - cva.encoded) ** 2 for cva in found])
    assert row.gain == pytest.approx(CVA * (encoding.scale - CVA) / 2000 / variance)


def test_noise_shows_in_the_coverage_and_warns_once():
    devices = {"ideal": "lightning.qubit", "noisy": noisy(0.1)}
    # Depolarising pulls a rate toward one half, so the amplitude must lie far from that.
    book = small(exposure=[[0.0, 90.0, 2.0, 5.0]])
    with pytest.warns(QcvaWarning) as caught:
        table = studies.compare(book, devices=devices, estimators="direct", runs=3)
    assert sum("assumes no noise" in str(each.message) for each in caught) == 1
    ideal, spoilt = table.itertuples()
    assert ideal.max_queries == spoilt.max_queries == 100_000
    assert spoilt.covered == 0
    assert spoilt.estimation_error > 3 * ideal.estimation_error
    assert spoilt.gain < 0.1 < spoilt.claimed_gain
    assert table["source"].str.contains("simulated").all()


def test_only_new_parts_are_done(tmp_path, work):
    kept = QUICK | {"workers": studies.Workers(keep=tmp_path)}
    first = studies.compare(small(), runs=2, **kept)
    assert work() == {"reference": 1, "circuits": 1, "trial": 2}
    pd.testing.assert_frame_equal(studies.compare(small(), runs=2, **kept), first)
    assert not work()
    studies.compare(small(), runs=3, **kept)
    assert work() == {"trial": 1}
    studies.compare(small(), runs=3, **kept | {"devices": ["default.qubit", "lightning.qubit"]})
    assert work() == {"circuits": 1, "trial": 3}
    studies.compare(small(), runs=1, shots=100, **kept)
    assert work() == {"trial": 1}
    halved = studies.compare(small(recovery=0.7), runs=2, **kept)
    assert halved["cva"][0] == pytest.approx(first["cva"][0] / 2)


def test_ansatzes_have_rows_and_a_changed_one_is_trained_anew(tmp_path, work):
    def table(layers):
        kept = QUICK | {"workers": studies.Workers(keep=tmp_path), "runs": 1}
        return studies.compare(small(), qcbm=lambda wires: QCBM(wires, layers=layers), **kept)

    shallow = table(1)
    assert shallow["ansatz"].tolist() == ["built-in", "own"]
    work()
    assert table(2)["cnots_a"][1] > shallow["cnots_a"][1]
    assert work() == {"circuits": 1, "trial": 1}


def test_fingerprints_follow_code_and_noise_but_not_use():
    def made(source):
        exec(source, scope := {"__name__": "script"})
        return fingerprint(scope["f"])

    script = "import functools\nN = 2\n@functools.cache\ndef g(w): return w + N\nf = lambda w: g(w)"
    variants = [script, script.replace("N = 2", "N = 3"), script.replace("+", "*")]
    assert len({*map(made, variants), made(script)}) == 3
    for make in (lambda: noisy(0.01), lambda: qml.device("lightning.qubit")):
        used = make()
        qml.QNode(lambda: qml.sample(wires=0), used, shots=5)()
        assert fingerprint(used) == fingerprint(make())
    assert fingerprint(noisy(0.01)) != fingerprint(noisy(0.0100001))


def test_noisy_and_used_devices_can_be_sent_to_a_worker():
    def reading(device):
        @qml.qnode(device)
        def circuit():
            qml.CNOT([0, 1])
            return qml.probs(wires=0)

        return circuit()[1]

    # Depolarising flips a bit with two thirds of its probability.
    for device, flips in ((noisy(0.3), 0.2), (qml.device("lightning.qubit"), 0)):
        assert reading(device) == pytest.approx(flips)
        sent = pickle.loads(pickle.dumps(Parcel(partial(reading, device))))
        assert pickle.loads(pickle.dumps(sent))() == pytest.approx(flips)  # as a scheduler does


VALUES = st.recursive(
    st.none() | st.integers() | st.sampled_from(["", "1", "None", "list"]), st.lists, max_leaves=6
)


@given(VALUES, VALUES)
def test_fingerprints_agree_just_when_values_do(first, second):
    assert (fingerprint(first) == fingerprint(second)) == (first == second)


def test_what_cannot_be_read_is_never_reused(tmp_path, work):
    device = qml.device("default.qubit")
    device.unreadable = (each for each in ())
    options = QUICK | {"devices": device, "workers": studies.Workers(keep=tmp_path), "runs": 1}
    for _ in range(2):
        with pytest.warns(QcvaWarning, match="redone each time"):
            studies.compare(small(), **options)
        assert work()["trial"] == 1


def test_a_refusal_is_a_row_and_an_estimator_keeps_its_own_budget():
    devices = {"narrow": qml.device("default.qubit", wires=1), "wide": "lightning.qubit"}
    with pytest.warns(QcvaWarning, match="narrow: Not scored"):
        table = studies.compare(
            small(), devices=devices, estimators=DirectSampling(max_queries=700), runs=1
        )
    narrow, wide = table.itertuples()
    assert "wires" in narrow.failure
    assert math.isnan(narrow.rms_error)
    assert wide.queries == 700


class Plugin(qml.devices.Device):
    name = "cloud.qpu"

    def execute(self, circuits, execution_config=None):
        raise AssertionError("a paid device was used")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"devices": ["default.qubit", "ibm_fez"]}, "ibm_fez may cost money"),
        ({"devices": IBMDevice("ibm_fez", qctrl=True)}, "may cost money"),
        ({"devices": Plugin()}, "cloud.qpu may cost money"),
        ({"devices": "lightning.qbit"}, "Did you mean 'lightning.qubit'"),
        ({"devices": [noisy(0.1), noisy(0.2)]}, "label them in a mapping"),
        ({"devices": []}, "empty"),
        ({"estimators": ["direct", "cabique"]}, "Did you mean 'cabiqae'"),
        ({"device": "default.qubit"}, "Did you mean 'devices'"),
        ({"qcbm": 3}, "function of a width"),
        ({"runs": 0}, "runs must be"),
    ],
)
def test_bad_and_paid_choices_are_refused_first(options, message, tmp_path, work, monkeypatch):
    monkeypatch.setattr(accounts, "_connect", lambda _: pytest.fail("a service was contacted"))
    with pytest.raises(InputError, match=message):
        studies.compare(small(), out=tmp_path / "out", **options)
    assert not work()
    assert not (tmp_path / "out").exists()


def test_scenarios_are_judged_by_their_paths_and_the_dva_is_left_out():
    values = np.random.default_rng(0).normal(0.5, size=(200, 2))
    credit = {"credit": FlatHazard(0.02), "own_credit": FlatHazard(0.01), "recovery": 0.4}
    book = qcva_pl.Scenarios([1.0, 2.0], values, **credit)
    defaults = -np.diff(np.exp(-0.02 * np.arange(3)))
    exact = 0.6 * np.maximum(values, 0).mean(axis=0) @ defaults
    (row,) = studies.compare(book, runs=1, **QUICK).itertuples()
    assert row.bias == pytest.approx(row.cva / exact - 1)
    assert row.queries == 2000


def test_a_book_with_no_exposure_says_so(tmp_path):
    with pytest.warns(QcvaWarning, match="no exposure"):
        table = studies.compare(small(exposure=[[0.0] * 4]), runs=2, out=tmp_path)
    assert table.loc[0, ["cva", "rms_error", "queries"]].tolist() == [0, 0, 0]
    assert "no exposure" in (tmp_path / "comparison.html").read_text("utf-8")


def test_labels_stay_text_in_the_files(tmp_path):
    label = "=<script>$x^$"
    devices = {label: "lightning.qubit", "plain": "lightning.qubit"}
    studies.compare(small(), runs=2, out=tmp_path, **QUICK | {"devices": devices})
    page = (tmp_path / "comparison.html").read_text("utf-8")
    assert "<script>" not in page
    assert "=&lt;script&gt;" in page
    assert "data:image/svg" in page
    assert pd.read_csv(tmp_path / "comparison.csv")["device"].tolist() == [f"'{label}", "plain"]


def test_the_command(tmp_path, capsys):
    (path := tmp_path / "small.json").write_text(json.dumps(SMALL))
    words = ["compare", str(path), "--device", "lightning.qubit", "--runs", "2"]
    words += ["--estimator", "direct", "--estimator", "iqae", "--max-queries", "3000"]
    assert main([*words, "--json"]) == 0
    shown = capsys.readouterr()
    document = json.loads(shown.out)
    assert (document["format_version"], document["reference"]) == (1, pytest.approx(CVA))
    assert [row["estimator"] for row in document["rows"]] == ["direct", "iqae"]
    assert "4/4" in shown.err
    assert main([*words, "--references"]) == 2
    assert "runs no reference circuits" in capsys.readouterr().err
