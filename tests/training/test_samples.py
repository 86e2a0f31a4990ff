"""Fitting to observed basis states, and the maximum mean discrepancy."""

from collections import Counter
from functools import partial
from itertools import product

import numpy as np
import pennylane as qml
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multinomial

from qcva_pl import InputError
from qcva_pl.training import CRCA, QCBM, fit, kl_divergence, maximum_mean_discrepancy
from tests.training.test_conventions import PlainModule

STATES, TABLE = [1, 3, 1, 2, 1], [0, 0.6, 0.2, 0.2]
BITS = [[0, 1], [1, 1], [0, 1], [1, 0], [0, 1]]
STRINGS = ["01", "11", "01", "10", "01"]


def target_of(module, samples):
    seen = []

    def loss(output, target):
        seen.append(target)
        return output.sum(dim=-1)

    fit(module, samples=samples, loss=loss, steps=0, polish_steps=0)
    return seen[0].tolist()


def double_sum(output, target, bandwidths):
    gap, index = np.subtract(output, target), np.arange(len(target))
    kernels = [np.exp(-((index[:, None] - index) ** 2) / (2 * width**2)) for width in bandwidths]
    return np.einsum("...x,xy,...y", gap, np.mean(kernels, axis=0), gap)


@pytest.mark.parametrize(
    "samples",
    [
        *(form(states) for states in (STATES, BITS) for form in (list, np.array, torch.tensor)),
        np.array(STATES, dtype=float),
        np.array(BITS, dtype=bool),
        STRINGS,
        np.array(STRINGS),
        Counter(STRINGS),
        Counter(STATES),
        Counter(map(tuple, BITS)),
    ],
)
def test_every_form_of_samples_gives_their_frequencies(samples):
    assert target_of(QCBM(2, 1), samples) == TABLE


@pytest.mark.parametrize("measure", [qml.sample, qml.counts])
@pytest.mark.parametrize("wires", [1, 3])
def test_pennylanes_samples_are_read_in_its_order_of_wires(measure, wires):
    @qml.qnode(qml.device("default.qubit", seed=0), shots=50)
    def circuit():
        qml.RY(1.0, 0)
        return measure(wires=range(wires)), qml.probs(range(wires))

    samples, shares = circuit()
    assert target_of(QCBM(wires, 1), samples) == pytest.approx(shares)


def test_samples_train_a_qcbm_or_a_plain_module_as_their_table_does():
    options = {"restarts": 4, "steps": 10}
    by_table = fit(QCBM(2, 2, seed=0), TABLE, **options)
    assert fit(QCBM(2, 2, seed=0), samples=STATES, **options).loss == by_table.loss < 1e-8
    plain = PlainModule()
    fit(plain, samples=[0, 1, 1, 1, 2, 3, 3, 3], restarts=1, steps=0)
    np.testing.assert_allclose(plain().detach(), [1 / 8, 3 / 8] * 2, atol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either target.* or samples.* neither"),
        ({"target": TABLE, "samples": STATES}, "either target.* or samples.* both"),
        ({"samples": [0, 4]}, r"samples\[1\] must be a basis state from 0 to 3, not 4\."),
        ({"samples": [-1]}, r"samples\[0\] .* not -1\."),
        ({"samples": TABLE}, r"samples\[1\] .* not 0\.6"),
        ({"samples": [0, np.nan]}, r"samples\[1\] .* not nan"),
        ({"samples": [[1, 1], [1, -1]]}, r"samples\[1, 1\] must be a bit"),
        ({"samples": [[0, 1, 1]]}, r"shape \(1, 3\) for a module of 4"),
        ({"samples": 3}, r"shape \(\)"),
        ({"samples": [[0, 1], [1]]}, "samples must be"),
        ({"samples": {"011": 2}}, "is '011'"),
        ({"samples": ["01", "0x"]}, r"samples\[1\] .* '0x'"),
        ({"samples": {"01": -2}}, "count of 01 .* not -2"),
        ({"samples": []}, "at least one"),
        ({"samples": {}}, "at least one"),
        ({"samples": {"01": 0}}, "at least one"),
    ],
)
def test_bad_samples_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(QCBM(2, 1), **arguments)


def test_a_crca_takes_no_samples():
    with pytest.raises(InputError, match="CRCA holds no distribution"):
        fit(CRCA(2, 1), samples=STATES)


@settings(max_examples=25)
@given(st.integers(1, 70), st.lists(st.floats(0.01, 500), min_size=1, max_size=3), st.integers(0))
def test_discrepancy_is_the_definitions_double_sum(states, bandwidths, seed):
    target, *outputs = np.random.default_rng(seed).dirichlet(np.ones(states), 4)
    found = maximum_mean_discrepancy(outputs, target, bandwidths)
    np.testing.assert_allclose(found, double_sum(outputs, target, bandwidths), atol=1e-13)


def test_default_bandwidths_reach_across_sixteen_wires():
    output, target = np.zeros((2, 2**16))
    output[5], target[40_005] = 1, 1
    kernel = np.exp(-((40_000 / 2.0 ** np.arange(-1, 16)) ** 2) / 2).mean()
    assert maximum_mean_discrepancy(output, target).item() == pytest.approx(2 - 2 * kernel)


def test_value_and_slope_are_unbiased_over_every_outcome_of_three_shots():
    exact = torch.tensor([0.1, 0.5, 0.3, 0.1], dtype=torch.float64, requires_grad=True)
    counts = np.array([each for each in product(range(4), repeat=4) if sum(each) == 3])
    chances = torch.tensor(multinomial.pmf(counts, 3, exact.tolist()))
    measured = torch.tensor(counts / 3, requires_grad=True)
    truth = maximum_mean_discrepancy(exact, TABLE)
    mean = chances @ maximum_mean_discrepancy(measured, TABLE, shots=3)
    (truth + mean).backward()
    torch.testing.assert_close(mean, truth)
    torch.testing.assert_close(measured.grad.sum(dim=0), exact.grad)
    assert chances @ maximum_mean_discrepancy(measured, TABLE) > truth + 0.1


def test_a_qcbm_with_shots_learns_samples_by_parameter_shift():
    qcbm = QCBM(2, 2, shots=200, seed=0, diff_method="parameter-shift")
    result = fit(qcbm, samples=STATES, restarts=1, steps=40)
    qcbm.shots = None
    assert maximum_mean_discrepancy(qcbm(), TABLE) < 0.01 < result.history[0] / 5


@pytest.mark.parametrize(
    ("data", "loss"),
    [
        ({"samples": STATES}, partial(maximum_mean_discrepancy, shots=20)),
        ({"target": TABLE}, kl_divergence),
    ],
)
def test_with_shots_the_default_loss_is_the_discrepancy_for_samples_alone(data, loss):
    qcbm, twin = (QCBM(2, 1, shots=20, seed=0) for _ in range(2))
    assert fit(qcbm, **data, steps=0).loss == pytest.approx(loss(twin(), TABLE).item())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bandwidths": [1, 0]}, "bandwidths must be a number above 0, not 0"),
        ({"bandwidths": []}, "at least one"),
        ({"shots": 1}, "shots must be a whole number of at least 2"),
    ],
)
def test_bad_options_of_the_discrepancy_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        maximum_mean_discrepancy(TABLE, TABLE, **options)
