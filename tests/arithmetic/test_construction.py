"""The arithmetic oracle against Monte Carlo, closed forms and state-vector simulation."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import qcva_pl
from qcva_pl import InputError, QcvaWarning
from qcva_pl.arithmetic.bit_simulator import CircuitError
from qcva_pl.arithmetic.design import design_for
from qcva_pl.arithmetic.gates import X, gate
from qcva_pl.arithmetic.verification import simulate
from qcva_pl.circuits.gates import count_cnots
from qcva_pl.cli import main
from qcva_pl.finance import Collateral, Trade, WrongWay
from qcva_pl.finance.monte_carlo import sampled_cva
from qcva_pl.studies.books import random_case
from tests.arithmetic.books import HARD, ONE_CALL, PHYSICAL, rates_case
from tests.finance.books import RATE, SPOT, VOLATILITY, flat_case


def encode(case, **settings):
    return qcva_pl.encode(case, preset="arithmetic", **settings)


@pytest.fixture(scope="module")
def built_in():
    return encode(qcva_pl.paper_case())


@cache
def encoded(name):
    return encode(HARD[name])


def assert_within_its_own_errors(case, encoding, paths):
    reference = sampled_cva(case, paths)
    claimed = sum(encoding.errors.values())
    noise = 3 * np.hypot(encoding.std_error, reference.std_error)
    assert claimed < 0.01
    assert abs(encoding.cva - reference.cva) <= claimed * reference.cva + noise
    assert noise < 0.01 * reference.cva


def test_the_built_in_book_is_small_and_accurate(built_in):
    assert built_in.cva == pytest.approx(1.06249, rel=0.01)
    assert len(built_in.oracle.all_wires) <= 150
    assert built_in.oracle.toffolis()[1] <= 3000
    assert built_in.tables is None


@pytest.mark.parametrize("tolerance", [0.1, 0.01, 0.001])
def test_a_long_call_has_the_cva_of_its_black_scholes_price(tolerance):
    upper = RATE / VOLATILITY + VOLATILITY / 2
    price = SPOT * norm.cdf(upper) - 100 * np.exp(-RATE) * norm.cdf(upper - VOLATILITY)
    cva = price * ONE_CALL.loss_weights @ np.exp(RATE * np.array(ONE_CALL.dates))
    assert encode(ONE_CALL, tolerance=tolerance).cva == pytest.approx(cva, rel=tolerance)


@pytest.mark.parametrize("name", HARD)
def test_hard_books_stay_within_the_errors_that_they_report(name):
    assert_within_its_own_errors(HARD[name], encoded(name), paths=2**19)


@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_random_books_stay_within_the_errors_that_they_report(seed):
    case = random_case(seed, dates=3)
    assert_within_its_own_errors(case, encode(case), paths=2**16)


def test_shifts_keep_the_amplitude_large_far_out_of_the_money():
    assert encoded("tails five deviations out").oracle.exact_amplitude() > 0.1


def test_a_is_a_loading_layer_and_then_reversible_gates(built_in):
    oracle = built_in.oracle
    assert {each.name for each in oracle.loader} == {"Hadamard", "RY"}
    assert {each.name.removeprefix("Adjoint(").removesuffix(")") for each in oracle.rotation} == {
        "PauliX",
        "CNOT",
        "TemporaryAND",
    }


def test_a_grover_step_computes_once_and_reflects_the_loaded_wires_alone(built_in):
    oracle = built_in.oracle
    ands = [
        sum(g.name == "TemporaryAND" for g in each) for each in (oracle.preparation, oracle.grover)
    ]
    assert oracle.toffolis() == tuple(ands)
    assert ands[1] == ands[0] + len(oracle.loader) - 2 == sum(oracle.toffolis_by_stage().values())


def test_the_gates_alone_give_the_cva_when_the_loading_layer_is_sampled():
    """With none of the package's simulator, and no knowledge of the registers."""
    encoding = encoded("tails five deviations out")
    oracle, size, rng = encoding.oracle, 2**17, np.random.default_rng(0)
    bits = np.zeros((len(oracle.wires), size // 8), dtype=np.uint8)
    for each in oracle.loader:
        bits[each.wires[0]] = np.packbits(rng.random(size) < abs(each.matrix()[1, 0]) ** 2)
    for each in oracle.rotation:
        *controls, target = each.wires
        bits[target] ^= np.bitwise_and.reduce(bits[controls], axis=0)
    rate = np.unpackbits(bits[oracle.objective[0]]).mean()
    assert rate == pytest.approx(encoding.cva / encoding.scale, abs=4 * 0.5 / np.sqrt(size))


@pytest.mark.parametrize(
    ("register", "complaint"),
    [("work", "return to zero"), ("drivers", "inputs"), ("objective", "disagrees")],
)
def test_the_bit_simulation_notices_one_stray_gate(built_in, register, complaint):
    oracle = built_in.oracle
    gates = [*oracle.rotation, gate(X, oracle.registers[register][0])]
    with pytest.raises(CircuitError, match=complaint):
        simulate(oracle.circuit, gates, 256, np.random.default_rng(0))


@pytest.mark.parametrize(("case", "tolerance"), [(ONE_CALL, 0.1), (qcva_pl.paper_case(), 0.5)])
def test_a_tiny_instance_follows_the_grover_formula_gate_by_gate(case, tolerance):
    oracle = encode(case, tolerance=tolerance).oracle
    angle = np.arcsin(np.sqrt(oracle.exact_amplitude()))
    device = qml.device("lightning.qubit", wires=oracle.all_wires)
    for power in range(3):
        tape = qml.tape.QuantumScript(oracle.operations(power), [qml.probs(oracle.objective)])
        good = qml.execute([tape], device)[0][1]
        assert good == pytest.approx(np.sin((2 * power + 1) * angle) ** 2, abs=1e-9)
    assert oracle.cnots() == (count_cnots(oracle.preparation), count_cnots(oracle.grover))


def test_a_tiny_instance_runs_and_resumes_from_its_folder(tmp_path):
    def run():
        arguments = {"preset": "arithmetic", "tolerance": 0.1, "out": tmp_path / "run"}
        return qcva_pl.run(ONE_CALL, device="lightning.qubit", **arguments)

    first, again = run(), run()
    assert first.errors.total < 0.1
    assert first.estimate.max_power > 0
    assert "shortcut" not in first.estimate.source
    assert json.dumps(again.to_dict()["cva"]) == json.dumps(first.to_dict()["cva"])
    assert again.encoding.oracle.preparation == first.encoding.oracle.preparation


def test_a_slow_simulation_is_announced_before_it_starts(capsys):
    assert main(["run", "--preset", "arithmetic", "--tolerance", "0.2", "--dry-run"]) == 0
    assert "seconds a Grover step" in capsys.readouterr().err


def test_a_saved_oracle_loads_as_an_ordinary_one(tmp_path):
    oracle = encode(ONE_CALL, tolerance=0.3).oracle
    oracle.save(tmp_path / "oracle.json")
    loaded = qcva_pl.Oracle.load(tmp_path / "oracle.json")
    assert loaded.exact_amplitude() == pytest.approx(oracle.exact_amplitude())


def test_a_run_too_wide_for_the_device_points_to_resources(capsys):
    assert main(["run", "--preset", "arithmetic", "--json"]) == 2
    printed = capsys.readouterr()
    assert "qcva resources" in printed.err
    assert not printed.out


def test_interpolation_cuts_the_largest_stage():
    case = random_case(0, assets=3, dates=16)
    steps, lines = (
        design_for(case, 0.01, interpolate=each).oracle.toffolis_by_stage()
        for each in (False, True)
    )
    assert max(steps, key=steps.get) == "values"
    assert lines["values"] < 0.7 * steps["values"]


def test_drivers_too_coarse_for_the_tolerance_are_kept_with_a_warning():
    with pytest.warns(QcvaWarning, match="largest is that of its drivers"):
        assert encode(ONE_CALL, qubits=2).bits["drivers"] == [2]


@pytest.mark.parametrize(
    "trades",
    [
        [Trade("A", "call", 100, 1.0, "short")],
        [
            Trade("A", "call", 97, 1),
            Trade("A", "put", 97, 1, "short"),
            Trade("A", "forward", 97, 1, "short"),
        ],
    ],
)
def test_a_book_with_no_exposure_needs_no_circuit(trades):
    assert qcva_pl.run(flat_case(trades), preset="arithmetic").cva.estimate == 0


@pytest.mark.parametrize(
    ("case", "settings", "named"),
    [
        (replace(ONE_CALL, wrong_way=WrongWay("A", 0.5)), {}, "wrong_way"),
        (replace(ONE_CALL, collateral=Collateral(5, 5, 0.04)), {}, "collateral threshold"),
        (
            rates_case([Trade("USD", "call", 0.9, 3.0, multiplier=1e6)], (1.0,)),
            {},
            "call on USD that matures at 3y",
        ),
        (rates_case([PHYSICAL], (0.5, 1.5)), {}, "physically settled swaption that expires at 1y"),
        (ONE_CALL, {"qubits": [3, 3]}, "one number or 1"),
        (ONE_CALL, {"qubits": 13}, "qubits"),
        (ONE_CALL, {"terms": 4}, "terms"),
    ],
)
def test_what_it_cannot_hold_is_refused_by_name(case, settings, named):
    with pytest.raises(InputError, match=named):
        encode(case, **settings)


def test_ready_tables_are_refused():
    with pytest.raises(InputError, match="ready tables"):
        encode(qcva_pl.encode(ONE_CALL).tables)
