import numpy as np
import pennylane as qml
import pytest

from qcva_pl.circuits.gates import count_cnots
from qcva_pl.circuits.reflection import reflect_ones, reflect_zeros


def columns_of(gates, wires, every=1):
    """The gates' matrix, or every so many of its columns, without multiplying whole matrices."""
    states = np.eye(2**wires, dtype=complex)[::every].reshape(-1, *[2] * wires)
    for gate in gates:
        states = qml.devices.qubit.apply_operation(gate, states, is_state_batched=True)
    return states.reshape(len(states), -1).T


@pytest.mark.parametrize("width", range(1, 9))
@pytest.mark.parametrize(("reflect", "flipped"), [(reflect_zeros, 0), (reflect_ones, -1)])
def test_reflection_flips_one_state_and_returns_its_work_wire_to_zero(width, reflect, flipped):
    from_zeroed_work = columns_of(reflect(range(width), width), width + 1, every=2)
    signs = np.ones(2**width)
    signs[flipped] = -1
    np.testing.assert_allclose(from_zeroed_work[::2], np.diag(signs), atol=1e-12)
    np.testing.assert_allclose(from_zeroed_work[1::2], 0, atol=1e-12)


def test_reflection_is_exact_without_a_work_wire():
    expected = np.diag([-1] + [1] * 31)
    np.testing.assert_allclose(columns_of(reflect_zeros(range(5)), 5), expected, atol=1e-12)


@pytest.mark.parametrize("width", [3, 4, 9, 20])
def test_reflection_costs_six_cnots_a_wire(width):
    assert count_cnots(reflect_zeros(range(width), width)) == 6 * (width - 2)
