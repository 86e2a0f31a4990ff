"""Each reversible block against integer arithmetic, and the bit simulator against PennyLane."""

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcva_pl.arithmetic import blocks
from qcva_pl.arithmetic.bit_simulator import BitState, CircuitError
from qcva_pl.arithmetic.circuit import Wires, compare, good_share
from qcva_pl.arithmetic.gates import AND, CNOT, UNDO_AND, X, count_toffolis, gate, inverse


def every_input(wires, *registers):
    """A state that holds all combinations of the registers' numbers, and those numbers."""
    numbers = np.indices([2 ** len(each) for each in registers]).reshape(len(registers), -1)
    state = BitState(wires.count, numbers.shape[1])
    for register, values in zip(registers, numbers, strict=True):
        state.write(register, values)
    return state, numbers


@given(st.integers(1, 6), st.integers(1, 5))
def test_an_adder_adds_in_one_and_a_bit(source_bits, target_bits):
    wires = Wires()
    source, target, work = (wires.take("", n) for n in (source_bits, target_bits, target_bits - 1))
    state, (x, y) = every_input(wires, source, target)
    gates = blocks.add(source, target, work)
    state.apply(gates)
    assert np.array_equal(state.read(target), (x + y) % 2**target_bits)
    assert np.array_equal(state.read(source), x)
    assert not state.read(work).any()
    assert count_toffolis(gates) == target_bits - 1
    state.apply(inverse(gates))
    assert np.array_equal(state.read(target), y)


@given(st.lists(st.sampled_from([0, 0, 5, -3, 7]), min_size=1, max_size=40))
def test_a_lookup_reads_any_table_and_leaves_its_work_wires_clean(table):
    wires, bits = Wires(), (len(table) - 1).bit_length()
    address, target, work = (wires.take("", n) for n in (bits, 4, max(bits - 1, 0)))
    state = BitState(wires.count, len(table))
    state.write(address, np.arange(len(table)))
    gates = blocks.lookup(address, [(target, table)], work)
    state.apply(gates)
    assert state.read(target, signed=True).tolist() == table
    assert count_toffolis(gates) < len(table)
    state.apply(gates)
    assert set(state.nonzero_wires()) <= set(address)


def test_a_lookup_is_pennylanes_qrom_and_skips_rows_that_are_alike():
    table = np.array([3, 1, 0, 2, 2, 3, 1, 0])
    address, target, work = [0, 1, 2], [3, 4], [5, 6]
    qrom = qml.QROM([f"{row:02b}" for row in table], address[::-1], target[::-1], [], clean=False)
    start = [qml.RY(0.4 + wire, wire) for wire in address]
    tapes = [
        qml.tape.QuantumScript([*start, *gates], [qml.state()])
        for gates in (blocks.lookup(address, [(target, table)], work), [qrom])
    ]
    np.testing.assert_allclose(
        *qml.execute(tapes, qml.device("default.qubit", wires=7)), atol=1e-12
    )
    step = np.arange(256) >= 192
    assert count_toffolis(blocks.lookup(range(8), [([8], step)], range(9, 16))) == 1


def test_the_comparison_is_good_for_the_stated_share_of_uniform_numbers():
    wires = Wires()
    uniform, ceiling, below, loss, spare, work = (wires.take("", n) for n in (3, 3, 4, 4, 3, 8))
    state, (u, high, value) = every_input(wires, uniform, ceiling, loss[:3])
    state.write(loss, -value)
    state.apply(compare(uniform, ceiling, [*below, *loss], spare, work))
    good = state.read(loss[-1:])
    assert np.array_equal(good, (u + 0.5) / 8 * high < value)
    assert np.array_equal(good.reshape(8, -1).mean(axis=0), good_share(value, high, 3)[:64])


@pytest.mark.parametrize("width", [2, 3, 5])
def test_the_reflection_flips_the_sign_of_zero_alone(width):
    gates = blocks.reflect_zeros(range(width), range(width, 2 * width - 2))
    matrix = qml.matrix(qml.tape.QuantumScript(gates), wire_order=range(2 * width - 2))
    clean = slice(None, None, 2 ** (width - 2))
    np.testing.assert_allclose(
        matrix[clean, clean], np.diag([-1] + [1] * (2**width - 1)), atol=1e-9
    )


@pytest.mark.parametrize(
    "gates",
    [
        [gate(X, 2), gate(AND, 0, 1, 2)],
        [gate(AND, 0, 1, 2), gate(CNOT, 1, 0), gate(UNDO_AND, 0, 1, 2)],
        [qml.H(0)],
        [qml.TemporaryAND([0, 1, 2], control_values=(0, 1))],
    ],
)
def test_the_bit_simulator_refuses_a_misused_and_or_a_foreign_gate(gates):
    state = BitState(3, 4)
    state.write([0, 1], np.arange(4))
    with pytest.raises(CircuitError):
        state.apply(gates)
