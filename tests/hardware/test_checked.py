"""Checked circuits and references on each kind of simulator."""

import numpy as np
import pennylane as qml
import pytest

from qcva_pl import InputError, Oracle
from qcva_pl.estimators.sampler import Checked, OneCircuit, Request
from qcva_pl.hardware import DeviceSampler, IBMDevice
from qcva_pl.hardware.devices import site_for
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.hardware.jobs.placement import Placement
from qcva_pl.hardware.simulators.pennylane_devices import GateByGate
from qcva_pl.hardware.simulators.shortcut import AUTOMATIC, Simulation
from tests.hardware.circuits import (
    CHECKABLE,
    checkable,
    checked_chances,
    depolarised,
    has_chances,
    ideal,
    is_drawn_from,
    lopsided,
    multiplexed,
)

SHOTS = 20_000


def histogram(oracle, device, power, simulation="auto"):
    executor = site_for(device, 5, Simulation(simulation)).place(oracle, None)
    return executor.run([(Checked(power), SHOTS)], 0)[0]


def aer(**options):
    return IBMDevice(pytest.importorskip("qiskit_aer").AerSimulator(**options))


@pytest.mark.parametrize(
    ("device", "simulation"),
    [
        (lambda: "lightning.qubit", "gates"),
        (lambda: qml.device("default.qubit", wires=list("vwxyz")), "gates"),
        (lambda: "default.qubit", "shortcut"),
        pytest.param(aer, "gates", marks=pytest.mark.qiskit),
        pytest.param(aer, "shortcut", marks=pytest.mark.qiskit),
        pytest.param(lambda: aer(method="density_matrix"), "gates", marks=pytest.mark.qiskit),
    ],
)
@pytest.mark.parametrize("oracle", [checkable("entangled loader"), lopsided(3, [2, 1])])
def test_noiseless_simulators_read_every_wire_in_order(oracle, device, simulation):
    assert has_chances(histogram(oracle, device(), 2, simulation), checked_chances(oracle, 2))


def test_noise_on_a_pennylane_device_reaches_the_checks():
    oracle = checkable("entangled loader")
    expected = checked_chances(oracle, 2, depolarised())
    assert has_chances(histogram(oracle, depolarised(), 2), expected)
    whole = GateByGate(oracle, depolarised()).run([(Checked(2), SHOTS)], 0)[0]
    assert has_chances(whole, expected)
    assert not has_chances(whole, checked_chances(oracle, 2))


@pytest.mark.qiskit
def test_aer_runs_a_routed_checked_circuit_under_its_own_noise():
    backend = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeNairobiV2()
    simulator = pytest.importorskip("qiskit_aer").AerSimulator.from_backend(backend)
    oracle = multiplexed(2, 3)
    executor = site_for(IBMDevice(simulator), 3, AUTOMATIC).place(oracle, [1, 3, 5])
    model = site_for(IBMDevice(backend), 3, AUTOMATIC, {"format_version": 1}).place(
        oracle, [1, 3, 5]
    )
    (found,) = executor.run([(Checked(2), SHOTS)], 0)
    # Aer has no idle decay, like the first release.
    assert has_chances(found, model.chances(Checked(2)))
    assert not has_chances(found, checked_chances(oracle, 2))


def test_a_paid_plugin_journals_each_checked_circuit_as_it_arrives(tmp_path):
    class Plugin(qml.devices.DefaultQubit):
        name = "vendor.qpu"

    oracle, journal = checkable("general"), tmp_path / "journal.jsonl"
    sampler = DeviceSampler(oracle, Plugin(), 0, journal=journal, yes=True)
    requests = [Request(0, Checked(2), SHOTS), Request(0, Checked(1, 0.25), 100)]
    assert sampler.sample_requests(requests)[1].good == 100
    first, second = Journal(journal)
    assert has_chances(first.histograms[0], checked_chances(oracle, 2))
    assert (list(second.histograms), second.job_id) == ([1], "circuit-1.2")


def test_every_wire_is_misread_on_default_mixed():
    oracle, misread = checkable("echo"), np.array([[0.9, 0.1], [0.1, 0.9]])
    expected = checked_chances(oracle, 1).reshape([2] * 5)
    for _ in range(5):
        expected = np.tensordot(expected, misread, (0, 0))
    found = histogram(oracle, qml.device("default.mixed", readout_prob=0.1), 1)
    assert has_chances(found, expected.ravel())


@pytest.fixture(scope="module", params=CHECKABLE)
def routed(request):
    pytest.importorskip("qiskit_ibm_runtime")
    site = site_for("fake_marrakesh", 5, AUTOMATIC)
    return Placement([checkable(request.param)], site, Journal(None))


def routed_chances(executor, circuit):
    from qiskit.quantum_info import Statevector

    compiled = executor.compiled
    return Statevector(compiled.compact(circuit)).probabilities(compiled.measured(circuit))


def couplers(circuit):
    pairs = (gate.qubits for gate in circuit.data if len(gate.qubits) == 2)
    return sorted(sorted(circuit.find_bit(qubit).index for qubit in pair) for pair in pairs)


@pytest.mark.qiskit
def test_routing_keeps_every_outcome(routed):
    for power in range(4):
        expected = checked_chances(routed[0].oracle, power)
        assert routed_chances(routed[0], Checked(power)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("amplitude", [0.005, 0.5, 0.83])
@pytest.mark.qiskit
def test_a_routed_reference_has_the_same_couplers_and_its_own_amplitude(routed, amplitude):
    assert routed.has_reference(0)
    for power in range(5):
        reference, circuit = routed.running(0, Checked(power, amplitude))
        ours, theirs = (each.compiled.circuit(circuit) for each in (reference, routed[0]))
        assert couplers(ours) == couplers(theirs)
        expected = np.sin((2 * power + 1) * np.arcsin(amplitude**0.5)) ** 2
        good = routed_chances(reference, circuit).reshape(2, -1)[1].sum()
        assert good == pytest.approx(expected, abs=1e-7)


@pytest.mark.qiskit
def test_a_reference_that_the_compiler_would_treat_otherwise_is_not_offered():
    def circuit():
        qml.RY(1.0, 0)
        qml.RY(0.8, 1)
        # These cancel, where the reference's small angles do not.
        qml.CRY(0.5, [0, 1])
        qml.CRY(-0.5, [0, 1])

    oracle = Oracle(circuit, 2, [1])
    assert DeviceSampler(oracle, "default.qubit").has_reference
    assert not DeviceSampler(oracle, "fake_nairobi").has_reference


def test_an_estimator_gets_outcomes_for_checked_circuits_and_counts_for_plain_ones():
    oracle = checkable("entangled loader")
    sampler = OneCircuit(DeviceSampler(oracle, "lightning.qubit", seed=0))
    assert (sampler.part(0).checks, sampler.part(0).has_reference) == (4, True)
    circuits = Checked(1), 1, Checked(1, 0.25)
    own, plain, reference = sampler.sample_parts([Request(0, each, SHOTS) for each in circuits])
    bad, good = checked_chances(oracle, 1).reshape(2, -1)
    for rate, count in zip((good.sum(), good[0], bad[0]), own, strict=True):
        assert is_drawn_from(rate, count, SHOTS)
    assert is_drawn_from(ideal(oracle, 1), plain, SHOTS)
    assert reference.good == SHOTS


@pytest.mark.parametrize(
    ("oracle", "circuit", "message"),
    [
        (checkable("echo"), Checked(-1), "power"),
        (checkable("echo"), Checked(1, 0.999), "reference"),
        (lopsided(3, [2, 1]), Checked(1, 0.3), "No reference"),
        (lopsided(1, [0]), Checked(1), "no check wires"),
    ],
)
def test_a_circuit_that_cannot_be_made_is_refused(oracle, circuit, message):
    sampler = DeviceSampler(oracle, "default.qubit")
    with pytest.raises(InputError, match=message):
        sampler.sample_requests([Request(0, circuit, 10)])
    assert not sampler.job_ids
