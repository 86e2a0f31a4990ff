"""Each rough device has the fault that it names, and no other."""

import numpy as np
import pennylane as qml
import pytest

import qcva_pl
from benchmarks.rough_devices import MIXED, ROUGH_KINDS, SIZES, STRENGTHS, Fault, rough_device
from qcva_pl import Oracle, QcvaWarning
from qcva_pl.estimators.sampler import Checked
from qcva_pl.hardware import DeviceSampler
from qcva_pl.hardware.devices import site_for
from qcva_pl.hardware.simulators.shortcut import AUTOMATIC
from tests.hardware.circuits import checkable, is_drawn_from, multiplexed

SHOTS = 100_000
FAKE = "fake_marrakesh"


@pytest.fixture(params=[MIXED, pytest.param(FAKE, marks=pytest.mark.qiskit)])
def base(request):
    return request.param


def gross(kind):
    return Fault(kind, SIZES[kind][-1], seed=0)


def on_mixed(kind, gates, wires):
    """The chance that all ``wires`` read 1."""
    with rough_device(MIXED, kind, "gross") as device:
        tape = qml.tape.QuantumScript(gates, [qml.probs(wires=wires)])
        return qml.execute([tape], device["device"])[0][-1]


# PennyLane's PauliError casts the matrix of Y to real numbers, even if it needs only that of Z.
@pytest.mark.filterwarnings("ignore:Casting complex values to real")
@pytest.mark.parametrize("kind", SIZES)
def test_faults_on_default_mixed_add_up_as_their_names_say(kind):
    fault = gross(kind)
    reads = 1 - fault.lost_ones(0)
    turned = np.sin(10 * (1 + fault.excess_turn(0)) / 2) ** 2
    assert on_mixed(kind, [qml.RY(1.0, 0)] * 10, [0]) == pytest.approx(reads * turned)

    # Ramsey's experiment, while two other qubits have gates.
    waiting = [qml.H(0), *[qml.CZ([1, 2])] * 50, qml.H(0)]
    fringe = np.sin(fault.idle_angle(0, 5e-6) / 2) ** 2
    assert on_mixed(kind, waiting, [0]) == pytest.approx(reads * fringe)

    # The same during its own gates, whose depolarising noise shrinks the fringe.
    busy = [qml.H(0), *[qml.CZ([0, 1])] * 20, qml.H(0)]
    angle = fault.zz_angle([0, 1])
    fringe = np.cos(angle) ** 20 if kind == "twirled-zz" else np.cos(20 * angle)
    kept = (1 - 0.002 * fault.error_factor() * 4 / 3) ** 20
    assert on_mixed(kind, busy, [0]) == pytest.approx(reads * (1 - kept * fringe) / 2, abs=0.02)


@pytest.mark.parametrize(
    ("kind", "changed"),
    [
        ("none", set()),
        ("zz", {"cz"}),
        ("twirled-zz", {"cz"}),
        ("over-rotation", {"sx"}),
        ("detuning", {"wait"}),
        ("readout", {"readout"}),
    ],
)
@pytest.mark.qiskit
def test_a_fault_on_a_fake_backend_changes_only_its_own_channel(kind, changed):
    from benchmarks.rough_backends import RoughChannels
    from qcva_pl.hardware.simulators.channels import Channels

    compiled = site_for(FAKE, 3, AUTOMATIC).place(multiplexed(2, 3), None).compiled
    gates = {gate.operation.name: gate for gate in compiled.timed_steps[0]}
    rough, usual = (
        {name: each.gate(gates[name]) for name in ("cz", "sx", "rz")}
        | {"wait": each.wait(0, gates["cz"].ticks), "readout": each.readout(0)}
        for each in (RoughChannels(compiled, gross(kind)), Channels(compiled))
    )
    assert {name for name in usual if not np.allclose(rough[name], usual[name])} == changed
    for name in changed:
        extra = rough[name] @ np.linalg.inv(usual[name])
        is_rotation = np.allclose(extra @ extra.T, np.eye(len(extra)))
        assert is_rotation == (kind in ("zz", "over-rotation", "detuning"))


def rates(base, kind, strength, oracle, circuits):
    """From one job after another."""
    with rough_device(base, kind, strength) as device:
        sampler = DeviceSampler(oracle, *device.values(), seed=0)
        return np.array([sampler(power, SHOTS) for power in circuits]) / SHOTS


def test_only_a_drifting_device_changes_between_jobs(base):
    steady, drifting = (
        rates(base, k, "gross", multiplexed(2, 3), [6] * 4) for k in ("zz", "drift")
    )
    assert all(is_drawn_from(steady.mean(), round(rate * SHOTS), SHOTS) for rate in steady)
    assert np.ptp(drifting) > 10 * 0.5 / SHOTS**0.5


def test_asymmetric_readout_loses_ones_and_not_zeros(base):
    for angle, lost in ((0.0, False), (np.pi, True)):
        oracle = Oracle(lambda angle=angle: qml.RY(angle, 0), 1, [0])
        (rough,), (usual,) = (rates(base, k, "gross", oracle, [0]) for k in ("readout", "none"))
        assert usual - rough > 0.04 if lost else abs(usual - rough) < 0.001


@pytest.mark.parametrize("kind", ROUGH_KINDS)
@pytest.mark.qiskit
def test_a_stronger_fault_shows_more_and_the_calibration_never_knows(kind):
    usual, distances = site_for(FAKE, 5, AUTOMATIC).place(checkable("echo"), None), []
    for strength in STRENGTHS:
        with rough_device(FAKE, kind, strength) as device:
            rough = site_for(device["backend"], 5, AUTOMATIC).place(usual.oracle, usual.layout)
            distances.append(np.abs(rough.chances(Checked(2)) - usual.chances(Checked(2))).sum())
        assert rough.expected_contrast == usual.expected_contrast
    assert 0 < distances[0] < distances[1] < distances[2] < distances[3]


def test_a_whole_run_meets_the_fault(base, tables):
    book, good = qcva_pl.load_case(tables), {}
    for kind in ("none", "readout"):
        with rough_device(base, kind, "gross") as device, pytest.warns(QcvaWarning) as warned:
            result = qcva_pl.run(book, estimator="direct", max_queries=20_000, **device)
        assert any("direct assumes no noise" in str(each.message) for each in warned)
        good[kind] = sum(batch.good for batch in result.estimate.rounds)
    assert good["readout"] < 0.97 * good["none"]
