import warnings

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qcva_pl
from qcva_pl import InputError, QcvaWarning
from qcva_pl.hardware import DeviceSampler, IBMDevice, JobError
from qcva_pl.hardware.simulators.pennylane_devices import pennylane_executor
from qcva_pl.hardware.simulators.shortcut import Simulation
from tests.hardware.circuits import (
    depolarised,
    gate_by_gate,
    ideal,
    is_drawn_from,
    lopsided,
    multiplexed,
)

DEVICES = ["default.qubit", "lightning.qubit", "default.mixed"]
SHOTS = 20_000


def executor(oracle, device, method="auto", circuits=1):
    return pennylane_executor(oracle, device, Simulation(method, circuits))


def gates_run(tracker, name):
    return sum(resources.gate_types.get(name, 0) for resources in tracker.history["resources"])


@pytest.mark.parametrize("name", DEVICES)
@pytest.mark.parametrize(
    "oracle", [lopsided(1, [0]), lopsided(3, [0]), lopsided(4, [3, 1]), multiplexed(3, 5)]
)
def test_real_gates_follow_the_grover_law_in_any_order_of_powers(name, oracle):
    sampler = DeviceSampler(oracle, qml.device(name), seed=0)
    for power in (3, 0, 4, 1):
        assert is_drawn_from(ideal(oracle, power), sampler(power, SHOTS), SHOTS)
    assert sampler.source == f"{name} (simulated, no noise)"
    assert not sampler.noisy


@settings(max_examples=10)
@given(st.integers(2, 10), st.integers(0, 99), st.integers(0, 4), st.data())
def test_the_shortcut_agrees_with_a_qnode_of_every_gate(width, seed, power, data):
    wires = st.integers(0, width - 1)
    oracle = lopsided(width, data.draw(st.lists(wires, min_size=1, max_size=2, unique=True)), seed)
    shortcut = executor(oracle, qml.device("default.qubit"), "shortcut")
    (good,) = shortcut.run([(power, SHOTS)], seed)
    assert is_drawn_from(gate_by_gate(oracle, power, qml.device("lightning.qubit")), good, SHOTS)
    assert "shortcut" in shortcut.source


@pytest.mark.parametrize("name", ["default.qubit", "lightning.qubit"])
def test_the_users_device_runs_each_grover_step_once(name):
    oracle, device = multiplexed(2, 3), qml.device(name, wires=5)
    with qml.Tracker(device) as tracker:
        DeviceSampler(oracle, device, seed=0).sample_batch([(4, 10), (9, 10), (9, 10), (12, 10)])
    each_step, each_end = (
        sum(gate.name == "CZ" for gate in gates) for gates in (oracle.grover, oracle.rotation)
    )
    assert gates_run(tracker, "CZ") == 12 * each_step + 3 * each_end


@pytest.mark.parametrize("fault", ["grover", "reflection"])
def test_a_broken_grover_step_spoils_the_price(monkeypatch, fault):
    sound = qcva_pl.run(qcva_pl.paper_case(), seed=0, max_queries=20_000)
    exact = sound.encoding.oracle.exact_amplitude()
    assert sound.estimate.amplitude == pytest.approx(exact, rel=0.005)
    intact = getattr(qcva_pl.Oracle, fault).func
    broken = (lambda _: ()) if fault == "grover" else (lambda oracle: intact(oracle)[1:])
    monkeypatch.setattr(qcva_pl.Oracle, fault, property(broken))
    with warnings.catch_warnings(action="ignore", category=QcvaWarning):
        estimate = qcva_pl.run(qcva_pl.paper_case(), seed=0, max_queries=20_000).estimate
    assert not estimate.model_fits or estimate.amplitude != pytest.approx(exact, rel=0.005)


def test_the_shortcut_begins_where_gates_would_be_slow_and_says_so():
    oracle = lopsided(3, [0])
    alone = executor(oracle, qml.device("default.qubit"))
    assert "shortcut" not in alone.source
    assert is_drawn_from(ideal(oracle, 10**6), *alone.run([(10**6, SHOTS)], 0), SHOTS)
    assert "shortcut from power" in alone.source
    assert "shortcut:" in executor(oracle, qml.device("default.qubit"), circuits=1000).source
    assert "shortcut" not in executor(oracle, qml.device("default.qubit"), "gates", 1000).source
    assert "shortcut:" in executor(lopsided(22, [0]), qml.device("default.qubit")).source


def test_the_shortcut_is_refused_where_it_would_leave_noise_out():
    with pytest.raises(InputError, match="without noise, not default"):
        executor(lopsided(2, [0]), depolarised(), "shortcut")
    with pytest.raises(InputError, match="simulation must be"):
        Simulation("fast")


@pytest.mark.parametrize("name", DEVICES)
@pytest.mark.parametrize("transform", ["cancel_inverses", "merge_rotations"])
def test_a_transform_that_only_rewrites_is_not_noise(name, transform):
    oracle, device = multiplexed(2, 3), getattr(qml.transforms, transform)(qml.device(name))
    sampler = DeviceSampler(oracle, device, seed=0)
    assert not sampler.noisy
    for power in (5, 0):
        assert is_drawn_from(ideal(oracle, power), sampler(power, SHOTS), SHOTS)


def test_an_oracle_of_toffolis_runs_gate_by_gate_on_lightning():
    oracle = lopsided(3, [0])
    with qml.QueuingManager.stop_recording():
        both = qml.TemporaryAND([0, 1, 3])
        flip = [qml.H(2), qml.CNOT([3, 2]), qml.H(2), *[qml.Toffoli([0, 1, 2])] * 2]
        flips = [qml.X(wire) for wire in range(3)]
        oracle.reflection = (*flips, both, *flip, qml.adjoint(both), *flips)
    oracle.work_wire = 3
    (good,) = executor(oracle, qml.device("lightning.qubit"), "gates").run([(2, SHOTS)], 0)
    assert is_drawn_from(ideal(oracle, 2), good, SHOTS)


def test_a_coherent_error_is_noise():
    oracle = lopsided(2, [0])
    device = qml.noise.insert(qml.device("default.qubit"), qml.RX, 0.05)
    sampler = DeviceSampler(oracle, device, seed=0)
    assert sampler.noisy
    assert is_drawn_from(gate_by_gate(oracle, 3, device), sampler(3, SHOTS), SHOTS)


@pytest.mark.parametrize("name", DEVICES)
def test_the_device_takes_every_shot(name):
    device = qml.device(name)
    with qml.Tracker(device) as tracker:
        DeviceSampler(lopsided(3, [0]), device, seed=0).sample_batch([(0, 70), (5, 30)])
    assert tracker.totals["shots"] == 100


@pytest.mark.parametrize("name", DEVICES)
def test_a_seed_repeats_the_sequence_but_never_a_draw(name):
    def draws(seed):
        sampler = DeviceSampler(lopsided(2, [0]), qml.device(name), seed)
        return [sampler(0, np.int64(SHOTS)) for _ in range(5)]

    assert draws(1) == draws(1) != draws(2)
    assert len(set(draws(1))) > 3


@pytest.mark.parametrize(
    "wires", [["c", "a", "b", "d"], ["d", "c", "b", "a", "spare"], [3, 4, 0, 2, 1], 6, 16, None]
)
@pytest.mark.parametrize("labels", [["a", "b", "c", "d"], [2, 0, 3, 1]])
def test_wire_labels_need_not_match_the_device(wires, labels):
    oracle = lopsided(4, [0], labels=labels)
    names = ["default.qubit", "lightning.qubit", *["reference.qubit"] * (wires != 16)]
    for device in (qml.device(name, wires) for name in names):
        assert is_drawn_from(ideal(oracle, 1), DeviceSampler(oracle, device, 0)(1, 4000), 4000)


def test_noise_acts_at_every_step_in_any_order_of_powers():
    oracle = lopsided(3, [0])
    sampler = DeviceSampler(oracle, depolarised(), seed=0)
    assert sampler.noisy
    for power in (2, 0, 5, 1):
        good = sampler(power, SHOTS)
        assert is_drawn_from(gate_by_gate(oracle, power, depolarised()), good, SHOTS)
    assert not is_drawn_from(ideal(oracle, 5), sampler(5, SHOTS), SHOTS)


def noise_after(gate, device):
    def noise(met, **_):
        qml.RX(0.05, met.wires[-1])

    return qml.add_noise(device, qml.NoiseModel({qml.noise.op_eq(gate): noise}))


NOISY_DEVICES = {
    "add_noise": lambda gate: noise_after(gate, qml.device("default.mixed")),
    "rewritten": lambda gate: qml.transforms.cancel_inverses(
        noise_after(gate, qml.device("default.qubit"))
    ),
    "with readout error": lambda gate: noise_after(
        gate, qml.device("default.mixed", readout_prob=0.1)
    ),
}


@pytest.mark.parametrize("kind", NOISY_DEVICES)
def test_noise_that_meets_no_gate_is_told_which_gates_there_are(kind):
    oracle = multiplexed(2, 3)
    with pytest.warns(QcvaWarning, match="meets no gate.* CCZ, CZ, PauliX, PauliZ, RY"):
        DeviceSampler(oracle, NOISY_DEVICES[kind](qml.CNOT))
    assert DeviceSampler(oracle, NOISY_DEVICES[kind](qml.CZ)).noisy


def test_noise_inserted_after_a_gate_that_is_not_there_is_told_too():
    device = qml.noise.insert(qml.device("default.mixed"), qml.BitFlip, 0.1, qml.RZ)
    with pytest.warns(QcvaWarning, match="meets no gate.* RY"):
        assert not DeviceSampler(multiplexed(2, 3), device).noisy


def test_noise_on_the_measurement_alone_is_met():
    flip = qml.noise.partial_wires(qml.BitFlip, 0.1)
    model = qml.NoiseModel({}, meas_map={qml.noise.meas_eq(qml.counts): flip})
    assert DeviceSampler(multiplexed(2, 3), qml.add_noise(qml.device("default.mixed"), model)).noisy


@pytest.mark.qiskit
def test_an_aer_noise_model_that_meets_no_gate_is_told_too():
    aer = pytest.importorskip("qiskit_aer")

    def device(gate):
        model = aer.noise.NoiseModel()
        model.add_all_qubit_quantum_error(aer.noise.depolarizing_error(0.01, 2), [gate])
        return IBMDevice(aer.AerSimulator(noise_model=model))

    with pytest.warns(QcvaWarning, match="meets no gate.* cx, "):
        DeviceSampler(multiplexed(2, 3), device("swap"))
    assert DeviceSampler(multiplexed(2, 3), device("cx")).noisy


def test_a_run_warns_of_its_own_circuits_and_not_of_the_planners_probes(two_dates):
    book = qcva_pl.load_case(two_dates)
    with pytest.warns(QcvaWarning, match="meets no gate.* CZ, "):
        result = qcva_pl.run(book, device=NOISY_DEVICES["add_noise"](qml.CNOT), split=True)
    assert "no noise" in result.estimate.source
    assert qcva_pl.encode(book, device=depolarised(chance=0.002)).forecast


def test_a_recording_measures_readout_error():
    device = qml.device("default.mixed", readout_prob=0.1)
    recording = DeviceSampler(lopsided(3, [0]), device, seed=0).record([0, 1], SHOTS, SHOTS)
    assert recording.readout.good_given_bad == pytest.approx(0.1, abs=0.01)
    assert recording.rates[1] == pytest.approx(ideal(lopsided(3, [0]), 1), abs=0.02)


def test_a_useless_readout_does_not_lose_the_scan():
    sampler = DeviceSampler(lopsided(1, [0]), qml.device("default.mixed", readout_prob=0.5), 0)
    with pytest.warns(QcvaWarning, match="no readout"):
        assert sampler.record([0, 1], 100, SHOTS).powers == (0, 1)


def test_limits_refuse_a_whole_job():
    sampler = DeviceSampler(lopsided(1, [0]), qml.device("default.qubit"), max_shots=100)
    sampler(0, 60)
    with pytest.raises(JobError, match="60 of the 100"):
        sampler.sample_batch([(0, 30), (1, 11)])
    sampler(1, 40)
    assert len(sampler.job_ids) == 2


@pytest.mark.parametrize(
    ("device", "message"),
    [
        (qml.device("default.qubit", wires=2), "needs 3 wires, but default.qubit has 2"),
        (object(), "must be a PennyLane device"),
        (qml.device("default.qutrit", wires=3), "cannot run the oracle"),
    ],
)
@pytest.mark.filterwarnings("ignore:Operator")
def test_an_unfit_device_is_named(device, message):
    with pytest.raises(InputError, match=message):
        DeviceSampler(lopsided(3, [0]), device)(0, 10)


@pytest.mark.parametrize(("power", "shots"), [(-1, 10), (0.5, 10), (0, 0), (0, True)])
def test_impossible_requests_are_refused(power, shots):
    with pytest.raises(InputError, match="must be a whole number"):
        DeviceSampler(lopsided(1, [0]), qml.device("default.qubit"))(power, shots)
