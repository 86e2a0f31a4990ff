import numpy as np
import pennylane as qml
import pytest
from scipy.optimize import least_squares

from qcva_pl import Oracle
from qcva_pl.circuits.multiplexers import WalshRotation
from qcva_pl.estimators import SelfCalibrating
from qcva_pl.hardware import DeviceSampler, IBMDevice
from qcva_pl.hardware.noise import noise_profile
from tests.hardware.circuits import depolarised, gate_by_gate


def like_a_date(terms):
    """A product loader and a multiplexer that visits each term once, as a fitted one does."""
    controls, rng = max(terms).bit_length(), np.random.default_rng(0)

    def circuit():
        for wire in range(controls):
            qml.RY(rng.uniform(1.0, 1.6), wire)
        weights = [2.0, *rng.normal(0, 0.2, len(terms) - 1)]
        WalshRotation(controls + 1, terms)(weights, range(controls + 1))

    return Oracle(circuit, controls + 1, [controls], echo=True)


def decay_of_a_step(oracle, rates):
    """The loss that a fit finds in the rates at powers 0, 1 and so on."""
    powers = np.arange(len(rates))
    ideal = np.sin((2 * powers + 1) * np.arcsin(np.sqrt(gate_by_gate(oracle, 0)))) ** 2
    model = lambda x: x[2] + np.exp(-x[0] - x[1] * powers) * (ideal - x[2]) - rates  # noqa: E731
    return least_squares(model, [0.0, 0.1, 0.5]).x[1]


def predicted(profile, oracle):
    return profile.step_loss(len(oracle.wires), sum(gate.name == "CZ" for gate in oracle.marking))


@pytest.mark.qiskit
def test_a_calibration_predicts_the_simulated_decay():
    device = IBMDevice("fake_marrakesh")
    profile = noise_profile(device)
    routes = (0, 1, 3), (0, 2, 6, 7, 5, 1, 3), (0, 4, 12, 14, 15, 7, 5, 1, 3, 11, 10, 2, 6)
    for oracle in map(like_a_date, routes):
        sampler = DeviceSampler(oracle, device, seed=0)
        rates = np.array([sampler(power, 10**6) for power in range(10)]) / 10**6
        assert predicted(profile, oracle) == pytest.approx(decay_of_a_step(oracle, rates), rel=0.3)
    assert profile.max_wires == 11
    assert profile.step_loss(5, 30) > profile.step_loss(5, 4) > profile.initial_loss(5, 4) > 0


def test_probes_predict_the_decay_on_a_noisy_simulator():
    oracle, device = like_a_date((0, 2, 6, 7, 5, 1, 3)), depolarised(chance=0.003)
    sampler = DeviceSampler(oracle, device, seed=0)
    rates = np.array([sampler(power, 50_000) for power in range(8)]) / 50_000
    found = predicted(noise_profile(device), oracle)
    assert found == pytest.approx(decay_of_a_step(oracle, rates), rel=0.3)


@pytest.mark.qiskit
def test_probes_find_the_error_rate_of_an_aer_noise_model():
    aer = pytest.importorskip("qiskit_aer")
    noise = aer.noise.NoiseModel()
    noise.add_all_qubit_quantum_error(aer.noise.depolarizing_error(0.01, 2), ["cx", "cz"])
    profile = noise_profile(IBMDevice(aer.AerSimulator(noise_model=noise)))
    # S₀ on three wires has six CNOTs.
    assert profile.step_loss(3, 4) == pytest.approx(0.01 * (6 + 4), rel=0.3)
    assert noise_profile(IBMDevice(aer.AerSimulator())) is None


def test_probes_tell_readout_from_gates():
    profile = noise_profile(qml.device("default.mixed", wires=2, readout_prob=0.05))
    assert profile.initial_loss(2, 0) == pytest.approx(-np.log(0.9), abs=0.01)
    assert profile.step_loss(2, 2) < 0.002
    assert profile.max_wires == 2


def test_there_is_no_profile_without_known_noise():
    rewriting = qml.transforms.cancel_inverses(qml.device("default.qubit"))
    for device in ("lightning.qubit", qml.device("default.mixed"), rewriting, "reference.qubit"):
        assert noise_profile(device) is None


@pytest.mark.qiskit
def test_a_layout_by_hand_is_not_planned_for():
    assert noise_profile(IBMDevice("fake_nairobi", layout=[0, 1, 2])) is None
    assert noise_profile(IBMDevice("fake_nairobi")).max_wires == 6


@pytest.mark.parametrize("qctrl", [False, True])
def test_a_real_processor_is_profiled_without_a_job(monkeypatch, ibm, processor, qctrl):
    from tests.hardware.processor import BACKEND
    from tests.hardware.services import install_qctrl

    if qctrl:
        pytest.importorskip("qiskit_ibm_catalog")
        install_qctrl(monkeypatch, processor)
    profile = noise_profile(IBMDevice(BACKEND, qctrl=qctrl))
    assert "real device" in profile.name
    assert profile.step_loss(4, 8) > profile.step_loss(3, 4) > 0
    assert not processor.jobs


def one_half():
    """An amplitude at the floor, whose counts are flat on a good device and on a dead one."""
    return Oracle(lambda: (qml.H(0), qml.CNOT([0, 1])), 2, objective=[1])


def test_a_probe_tells_an_amplitude_at_the_floor_from_a_dead_simulator():
    good, dead = (
        SelfCalibrating(max_queries=20_000).estimate(DeviceSampler(one_half(), device, 0), 0)
        for device in (depolarised(chance=0.003), depolarised(chance=0.6))
    )
    assert 0.47 < good.interval[0] < 0.5 < good.interval[1] < 0.53
    assert dead.interval == (0.0, 1.0)
