"""Every loss takes tensors, arrays and lists, on either side."""

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.stats import entropy

import qcva_pl
from qcva_pl import InputError
from qcva_pl.training import (
    QCBM,
    cellwise_error,
    cross_entropy,
    kl_divergence,
    maximum_mean_discrepancy,
    mean_squared_error,
)

OUTPUT, TARGET = [0.1, 0.2, 0.3, 0.4], [0.3, 0.3, 0.3, 0.1]
LOSSES = {
    kl_divergence: entropy(TARGET, OUTPUT),
    cross_entropy: entropy(TARGET, OUTPUT) + entropy(TARGET),
    mean_squared_error: 0.035,
    cellwise_error: 0.6,
    # The gaps' products at the distances 0 to 3, under the bandwidths 1/2, 1 and 2.
    maximum_mean_discrepancy: sum(
        np.exp(-((np.arange(4) / width) ** 2) / 2) @ [0.14, 0.04, -0.06, -0.12] / 3
        for width in (0.5, 1, 2)
    ),
}


def forms(values):
    backwards = np.array(values[::-1])
    backwards.flags.writeable = False
    tensor = torch.tensor(values, dtype=torch.float64)
    return [values, tuple(values), backwards[::-1], pd.Series(values), tensor, list(tensor)]


@pytest.mark.parametrize("loss", LOSSES)
def test_any_form_on_either_side_gives_the_same_loss(loss):
    found = [loss(output, target).item() for output in forms(OUTPUT) for target in forms(TARGET)]
    assert found == pytest.approx([LOSSES[loss]] * 36, abs=1e-10)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("device", ["cpu", "meta"])
def test_loss_has_the_outputs_type_and_device(loss, device):
    output = torch.tensor([OUTPUT] * 3, dtype=torch.float32, device=device, requires_grad=True)
    for target in forms(TARGET):
        value = loss(output, target)
        assert (value.dtype, value.device, value.shape) == (torch.float32, output.device, (3,))
        assert value.requires_grad


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.filterwarnings("ignore:`torch.jit.script`")
@pytest.mark.parametrize("shapes", [((4,), (4,)), ((2, 4), (4,)), ((4,), (2, 4))])
def test_every_kind_of_derivative_matches_finite_differences(loss, shapes):
    rng = np.random.default_rng(0)
    output, target = (torch.tensor(rng.uniform(0.1, 1, shape)) for shape in shapes)
    untracked = loss(output, target)
    output.requires_grad_()
    torch.testing.assert_close(loss(output, target), untracked)
    options = {"check_forward_ad": True, "check_batched_grad": True}
    assert torch.autograd.gradcheck(loss, (output, target), **options)
    assert torch.autograd.gradgradcheck(loss, (output, target))


def test_whole_numbers_do_not_round_the_other_side():
    assert mean_squared_error([0, 1], [0.5, 0.5]).item() == 0.25
    assert cellwise_error(torch.tensor([3, 1]), [1, 3], smoothing=np.zeros(2)).item() == 1


def test_gradients_reach_tensors_in_a_list_and_in_the_target():
    first, second = (torch.tensor(value, requires_grad=True) for value in (1.0, 3.0))
    mean_squared_error([first, 0.0], [second, 0.0]).backward()
    assert (first.grad, second.grad) == (-2, 2)


def test_an_encodings_target_trains_a_qcbm_as_it_is():
    target = qcva_pl.encode(qcva_pl.paper_case()).blocks["distribution"].target
    qcbm = QCBM(int(np.log2(len(target))), seed=0)
    loss = kl_divergence(qcbm(), target)
    loss.backward()
    assert loss.item() == pytest.approx(entropy(target, qcbm().detach()))
    assert qcbm.weights.grad.abs().max() > 0


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(
    ("output", "target", "message"),
    [
        (OUTPUT, [0.5, 0.5], r"target has the shape \(2,\), but output has \(4,\)"),
        (OUTPUT, "high", "target must be .* not 'high'"),
        (OUTPUT, None, "target must be .* not None"),
        ([[0.5], [0.2, 0.3]], TARGET, "output must be"),
        ([1j, 0, 0, 0], TARGET, r"output must be .* real numbers, not \[1j"),
    ],
)
def test_what_is_not_numbers_of_one_shape_is_refused(loss, output, target, message):
    with pytest.raises(InputError, match=message):
        loss(output, target)
