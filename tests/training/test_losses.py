"""Every loss takes tensors, arrays and lists, on either side."""

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.stats import entropy

import qcva_pl
from qcva_pl import InputError
from qcva_pl.training import QCBM, cellwise_error, cross_entropy, kl_divergence, mean_squared_error

OUTPUT, TARGET = [0.1, 0.2, 0.3, 0.4], [0.3, 0.3, 0.3, 0.1]
LOSSES = {
    kl_divergence: entropy(TARGET, OUTPUT),
    cross_entropy: entropy(TARGET, OUTPUT) + entropy(TARGET),
    mean_squared_error: 0.035,
    cellwise_error: 0.6,
}


def forms(values):
    backwards = np.array(values[::-1])
    backwards.flags.writeable = False
    tensor = torch.tensor(values, dtype=torch.float64)
    return [values, tuple(values), backwards[::-1], pd.Series(values), tensor, list(tensor)]


@pytest.mark.filterwarnings("error")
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
