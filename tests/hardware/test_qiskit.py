import copy
from functools import cache, reduce

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

pytest.importorskip("qiskit_ibm_runtime")

from qiskit import QuantumCircuit
from qiskit.circuit import Delay
from qiskit.providers import QubitProperties
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveProbabilities
from qiskit_aer.noise import NoiseModel, RelaxationNoisePass, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeFractionalBackend, FakeNairobiV2
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

import qcva_pl
from qcva_pl import InputError, QcvaWarning
from qcva_pl.circuits.multiplexers import FactorLoader, WalshRotation
from qcva_pl.circuits.validation import validation_oracle
from qcva_pl.estimators.sampler import Checked
from qcva_pl.hardware import DeviceSampler, IBMDevice, embeds_in_heavy_hex, resources, to_openqasm
from qcva_pl.hardware.compilation.echo_routing import EchoRouter
from qcva_pl.hardware.compilation.routed import Routed
from qcva_pl.hardware.executor import without_steps
from qcva_pl.hardware.simulators.channels import Channels
from qcva_pl.hardware.simulators.noise_model import NoiseModelled
from qcva_pl.hardware.simulators.noisy_outcomes import NoisyOutcomes
from qcva_pl.training import CRCA, QCBM
from tests.circuits.test_oracle import MULTIPLEXERS, preparation_with
from tests.hardware.circuits import checkable, ideal, is_drawn_from, lopsided, multiplexed

pytestmark = pytest.mark.qiskit
SHOTS = 20_000


@pytest.fixture
def _reused_compilation():
    """Here the compiler is the subject, so every circuit is compiled afresh."""


@pytest.fixture(scope="module")
def fez():
    return FakeFez()


@pytest.fixture(scope="module")
def nairobi():
    return FakeNairobiV2()


def good_rate(qasm):
    """Simulate an export exactly, on the qubits that it uses."""
    circuit = QuantumCircuit.from_qasm_str(qasm)
    used = list(dict.fromkeys(qubit for gate in circuit.data for qubit in gate.qubits))
    compact, read = QuantumCircuit(len(used)), []
    for gate in circuit.data:
        places = [used.index(qubit) for qubit in gate.qubits]
        if gate.name == "measure":
            read += places
        else:
            compact.append(gate.operation, places)
    return Statevector(compact).probabilities(read)[-1]


def plugin_devices(width, backend):
    pytest.importorskip("pennylane_qiskit")
    return {
        "aer": lambda: qml.device("qiskit.aer", wires=width, seed_simulator=7),
        "remote": lambda: qml.device("qiskit.remote", wires=width, backend=AerSimulator()),
        "routed": lambda: qml.device(
            "qiskit.remote", wires=width, backend=AerSimulator(), compile_backend=backend
        ),
    }


@pytest.mark.parametrize("kind", ["aer", "remote", "routed"])
def test_plugin_devices_follow_the_grover_law_with_fresh_counts(kind, nairobi):
    oracle = lopsided(4, [0, 2])
    sampler = DeviceSampler(oracle, plugin_devices(5, nairobi)[kind](), seed=0)
    for power, good in enumerate(sampler.sample_batch([(k, SHOTS) for k in range(3)])):
        assert is_drawn_from(ideal(oracle, power), good, SHOTS)
    assert len({*sampler.sample_batch([(0, SHOTS)] * 3), sampler(0, SHOTS), sampler(0, SHOTS)}) > 3


@pytest.mark.parametrize("method", ["automatic", "matrix_product_state"])
def test_aer_runs_the_real_gates_unless_asked_not_to(method):
    oracle, device = multiplexed(2, 4), IBMDevice(AerSimulator(method=method))
    sampler = DeviceSampler(oracle, device, seed=0)
    for power in (6, 2):
        assert is_drawn_from(ideal(oracle, power), sampler(power, SHOTS), SHOTS)
    assert "shortcut" not in sampler.source

    law, unamplified = ideal(oracle, 1), ideal(oracle, 0)
    oracle.grover = ()
    assert is_drawn_from(unamplified, DeviceSampler(oracle, device, 0)(1, SHOTS), SHOTS)
    shortcut = DeviceSampler(oracle, device, 0, simulation="shortcut")
    assert is_drawn_from(law, shortcut(1, SHOTS), SHOTS)
    assert not is_drawn_from(unamplified, shortcut(1, SHOTS), SHOTS)
    assert "shortcut" in shortcut.source


def test_a_users_noise_model_is_kept():
    pytest.importorskip("pennylane_qiskit")
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.2, 2), ["cx"])
    sampler = DeviceSampler(lopsided(3, [0]), qml.device("qiskit.aer", 3, noise_model=noise), 0)
    assert sampler.noisy
    assert is_drawn_from(0.5, sampler(6, 2000), 2000)
    assert not is_drawn_from(0.5, round(2000 * ideal(lopsided(3, [0]), 6)), 2000)


@cache
def aer_model(backend):
    noise = NoiseModel.from_backend(backend, readout_error=False)
    return AerSimulator(method="density_matrix", noise_model=noise)


def aer_chances(circuit, backend, idle_decay=True):
    """Aer's own model of the backend, on Qiskit's own schedule, with an exact readout."""
    target = backend.target
    if idle_decay:
        t1s = [qubit.t1 for qubit in target.qubit_properties]
        t2s = [min(qubit.t2, 2 * qubit.t1) for qubit in target.qubit_properties]
        waits = PassManager([ALAPScheduleAnalysis(target=target), PadDelay(target=target)])
        circuit = RelaxationNoisePass(t1s, t2s, target.dt, op_types=Delay)(waits.run(circuit))
    gates, read = QuantumCircuit(circuit.num_qubits), [None] * circuit.num_clbits
    for gate in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        if gate.name == "measure":
            read[circuit.find_bit(gate.clbits[0]).index] = qubits[0]
        elif gate.name != "delay":
            gates.append(gate.operation, qubits)
    gates.append(SaveProbabilities(len(read)), read)
    errors = [target["measure"][qubit,].error for qubit in reversed(read)]
    misread = reduce(np.kron, [np.array([[1 - e, e], [e, 1 - e]]) for e in errors])
    return misread @ aer_model(backend).run(gates, shots=1).result().data()["probabilities"]


@pytest.mark.parametrize(
    ("oracle", "layout"), [(lopsided(3, [0, 2]), [3, 5, 6]), (multiplexed(3, 7, seed=2), None)]
)
def test_the_noise_model_agrees_with_aer_on_the_whole_scheduled_circuit(nairobi, oracle, layout):
    model, without_idling = (NoiseModelled(oracle, nairobi, layout, idle) for idle in (True, False))
    for circuit in (3, 0, "good", Checked(3), Checked(0)):
        expected = aer_chances(model.compiled.circuit(circuit), nairobi)
        assert model.chances(circuit) == pytest.approx(expected, abs=1e-7)
    expected = aer_chances(model.compiled.circuit(1), nairobi, idle_decay=False)[-1]
    assert without_idling.rate(1) == pytest.approx(expected, abs=1e-7)
    assert abs(model.rate(1) - expected) > 1e-3
    assert model.source == "fake_nairobi (simulated, with noise)"


@pytest.mark.parametrize("kind", ["echo", "general"])
def test_reusing_the_schedules_cycle_gives_the_chances_of_the_whole_circuit(nairobi, kind):
    model = NoiseModelled(checkable(kind), nairobi, None)
    for circuit in (Checked(12), Checked(7), 9, Checked(1), 10):
        # The same gates, as one long circuit with no steps to share.
        whole = copy.copy(model.compiled)
        whole.compact = lambda _, circuit=circuit: model.compiled.compact(circuit)
        expected = NoisyOutcomes(whole, Channels(whole))(without_steps(circuit))
        assert model.chances(circuit) == pytest.approx(expected, abs=1e-12)


def test_durations_are_those_of_qiskits_schedule(fez):
    compiled = NoiseModelled(multiplexed(4, 9), fez, None).compiled
    for circuit in (0, 1, 9, "good", Checked(0), Checked(9)):
        expected = compiled.circuit(circuit).estimate_duration(fez.target)
        assert compiled.duration(circuit) == pytest.approx(expected, rel=0.01)


@settings(max_examples=8)
@given(st.integers(1, 6), st.integers(0, 99), st.integers(0, 3), st.data())
def test_exports_simulate_to_the_grover_law(fez, width, seed, power, data):
    wires = st.integers(0, width - 1)
    oracle = lopsided(width, data.draw(st.lists(wires, min_size=1, max_size=4, unique=True)), seed)
    layout = data.draw(st.permutations([23, 22, 24, 16, 25, 3, 21][: len(oracle.all_wires)]))
    for backend in (None, IBMDevice(fez, layout=layout)):
        exported = to_openqasm(oracle, power, backend)
        assert good_rate(exported) == pytest.approx(ideal(oracle, power), abs=1e-6)
        assert exported.count("measure") == len(oracle.objective)


@settings(max_examples=8)
@given(st.integers(1, 6), st.integers(0, 20), st.integers(0, 99), st.integers(0, 3))
def test_echo_exports_simulate_to_the_grover_law(fez, controls, cnots, seed, power):
    oracle = multiplexed(controls, cnots, seed)
    layout = [23, 22, 24, 16, 25, 3, 21, 2][: len(oracle.all_wires)]
    for backend in (None, IBMDevice(fez, layout=layout)):
        exported = to_openqasm(oracle, power, backend)
        assert good_rate(exported) == pytest.approx(ideal(oracle, power), abs=1e-6)


@pytest.mark.parametrize("work_wire", [True, False])
@pytest.mark.parametrize("factors", [(1, 1, 1), (2, 1, 1), (1, 1, 1, 1)])
@pytest.mark.parametrize("coupling", ["heavy-hex", "grid"])
def test_echo_steps_are_right_for_any_loader_and_lattice(fez, coupling, factors, work_wire):
    grid = GenericBackendV2(9, coupling_map=CouplingMap.from_grid(3, 3), seed=0)
    loader, rng = FactorLoader(factors), np.random.default_rng(0)
    width = loader.width + 1
    rotation = WalshRotation(width, tuple(rng.permutation(2**loader.width)[:7].tolist()))

    def circuit():
        loader(rng.uniform(0.4, 2.4, loader.size), range(width - 1))
        rotation(rng.normal(0.3, 0.5, rotation.size), range(width))

    oracle = qcva_pl.Oracle(circuit, width, [width - 1], work_wire=work_wire, echo=True)
    backend = grid if coupling == "grid" else fez
    compiled = Routed(oracle, backend, None).compiled
    for power in range(4):
        rate = Statevector(compiled.compact(power)).probabilities(compiled.objective)[1]
        assert rate == pytest.approx(ideal(oracle, power), abs=1e-6)
    assert is_isa_circuit(compiled.circuit(2), backend.target) == ""
    # A resumed run knows only the layout, and must get the circuits that it began with.
    assert Routed(oracle, backend, compiled.layout).compiled.circuit(3) == compiled.circuit(3)


@pytest.mark.parametrize("written", ["CNOT", "CRY", "SelectPauliRot"])
def test_echo_router_serves_a_multiplexer_however_it_is_written(fez, written):
    circuit = preparation_with(MULTIPLEXERS[written][0])
    oracle = qcva_pl.Oracle(circuit, 3, [2], echo=True)
    echoed, plain = (
        Routed(o, fez, None).compiled for o in (oracle, qcva_pl.Oracle(circuit, 3, [2]))
    )
    assert EchoRouter.suits(oracle)
    assert echoed.parts()["Q"]["routed_cz"] < plain.parts()["Q"]["routed_cz"]
    for power in range(4):
        rate = Statevector(echoed.compact(power)).probabilities(echoed.objective)[1]
        assert rate == pytest.approx(ideal(oracle, power), abs=1e-6)


@pytest.mark.parametrize(("controls", "max_cz"), [(2, 12), (3, 30), (4, 50)])
def test_a_full_multiplexers_step_stays_short_on_heavy_hex(fez, controls, max_cz):
    def circuit():
        FactorLoader((1,) * controls)(np.linspace(1, 2, controls), range(controls))
        gray = tuple(term ^ term >> 1 for term in range(2**controls))
        WalshRotation(controls + 1, gray)(np.linspace(1, 0.1, len(gray)), range(controls + 1))

    oracle = qcva_pl.Oracle(circuit, controls + 1, [controls], echo=True)
    assert Routed(oracle, fez, None).compiled.parts()["Q"]["routed_cz"] <= max_cz


@pytest.mark.parametrize("oracle", [lopsided(2, [1]), multiplexed(2, 4)])
def test_a_backend_with_fractional_gates_gets_circuits_that_the_client_accepts(oracle):
    backend = FakeFractionalBackend()
    assert {"rzz", "rx"} <= set(backend.target.operation_names)
    circuit = Routed(oracle, backend, None).compiled.circuit(2)
    assert is_isa_circuit(circuit, backend.target) == ""
    assert not {"rzz", "rx"} & set(circuit.count_ops())


def test_the_layout_avoids_a_qubit_that_decays_fast():
    backend, oracle = FakeNairobiV2(), multiplexed(2, 4)
    best = Routed(oracle, backend, None)
    layout, before = best.layout, best.expected_contrast
    properties = backend.target.qubit_properties
    properties[min(layout)] = QubitProperties(t1=2e-6, t2=2e-6)
    backend.target.qubit_properties = properties
    assert min(layout) not in Routed(oracle, backend, None).layout
    assert Routed(oracle, backend, layout).expected_contrast.tau < before.tau


def test_the_built_in_book_routes_within_its_target(fez):
    oracle = qcva_pl.encode(qcva_pl.paper_case()).oracle
    sampler = DeviceSampler(oracle, IBMDevice(fez))
    row = sampler.plan([1]).circuits[0]
    exported = to_openqasm(oracle, 1, IBMDevice(fez, layout=sampler.layout))
    assert row["routed_cz"] == exported.count("\ncz ") <= 120
    assert is_isa_circuit(QuantumCircuit.from_qasm_str(exported), fez.target) == ""
    assert good_rate(exported) == pytest.approx(ideal(oracle, 1), abs=1e-6)


def test_the_layout_avoids_a_coupler_that_has_gone_bad():
    backend, oracle = FakeNairobiV2(), lopsided(2, [1])
    best = DeviceSampler(oracle, IBMDevice(backend)).layout
    for pair in (best, best[::-1]):
        backend.target["cx"][pair].error = 0.3
    assert set(DeviceSampler(oracle, IBMDevice(backend)).layout) != set(best)


def test_logical_sizes_match_the_papers_table():
    rows = resources(validation_oracle(), [0, 1, 10])
    assert [row["cnots"] for row in rows] == [12, 42, 312]


def test_which_ansatzes_embed_in_heavy_hex():
    def ring(size):
        return lambda: [qml.CZ([wire, (wire + 1) % size]) for wire in range(size)]

    assert embeds_in_heavy_hex(QCBM(wires=6, layers=3).circuit)
    assert embeds_in_heavy_hex(CRCA(controls=2, layers=1, ansatz="tree").circuit)
    assert [size for size in range(3, 14) if embeds_in_heavy_hex(ring(size))] == [12]
    assert not embeds_in_heavy_hex(lambda: [qml.CZ([0, wire]) for wire in range(1, 5)])
    # No two qubits with three couplers are neighbours.
    forks = [(0, 1), (0, 2), (0, 3), (3, 4), (3, 5)]
    assert not embeds_in_heavy_hex(lambda: [qml.CZ(pair) for pair in forks])


@pytest.mark.parametrize(
    ("width", "options", "message"),
    [
        (8, {}, "needs 8 wires, but fake_nairobi has 7"),
        (2, {"layout": [0, 6]}, "working couplers"),
        (2, {"layout": [0, 0]}, "2 different qubits"),
        (2, {"layout": [6, 7]}, "from 0 to 6"),
        (2, {"qctrl": True}, "real processors only"),
        (2, {"mode": "dedicated"}, "mode must be"),
    ],
)
def test_what_a_backend_cannot_do_is_refused_at_once(nairobi, width, options, message):
    with pytest.raises(InputError, match=message):
        DeviceSampler(lopsided(width, [0]), IBMDevice(nairobi, **options))


def test_a_simulation_says_which_options_it_ignores(nairobi):
    with pytest.warns(QcvaWarning, match="ignores the mode"):
        DeviceSampler(lopsided(2, [0]), IBMDevice(nairobi, twirling=True))


def test_noise_erases_deep_powers_without_simulating_them():
    backend = FakeNairobiV2()
    for pair in ((5, 6), (6, 5)):
        backend.target["cx"][pair].error = 0.2
    sampler = DeviceSampler(lopsided(2, [0]), IBMDevice(backend, layout=[5, 6]), seed=0)
    assert np.isclose(sampler(10**9, SHOTS) / SHOTS, 0.5, atol=0.1)
