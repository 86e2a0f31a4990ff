import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from qcva_pl import InputError
from qcva_pl.training import CRCA, QCBM, cellwise_error, fit, kl_divergence
from qcva_pl.training.sparse import choose_terms

TARGET = [0.1, 0.2, 0.3, 0.4]


def test_fit_leaves_the_module_at_the_loss_that_it_reports():
    module = QCBM(2, 2, seed=0)
    result = fit(module, TARGET, restarts=4, steps=30)
    reached = kl_divergence(module(), torch.tensor(TARGET, dtype=torch.float64)).item()
    assert result.loss == pytest.approx(reached, abs=1e-12)
    assert result.loss < 1e-8 < result.history[0]


def test_fit_stops_early_once_nothing_improves():
    # One layer can only load a product, so the loss soon reaches its floor.
    result = fit(QCBM(2, 1, seed=0), [0.5, 0, 0, 0.5], steps=5000, patience=20, polish_steps=0)
    assert result.stop_reason == "no_improvement"
    assert len(result.history) < 200
    assert result.loss == pytest.approx(np.log(2), abs=1e-2)


def test_fit_takes_the_steps_of_torchs_adam():
    module, losses = QCBM(2, 2, seed=0), []
    history = fit(QCBM(2, 2, seed=0), TARGET, restarts=1, steps=12, polish_steps=0).history
    optimiser = torch.optim.Adam(module.parameters(), lr=0.2)
    for _ in range(12):
        optimiser.zero_grad()
        loss = kl_divergence(module(), TARGET)
        loss.backward()
        optimiser.step()
        losses.append(loss.item())
    np.testing.assert_allclose(history[:-1], losses, rtol=1e-6)


def test_fit_learns_from_shots_alone():
    module = QCBM(1, 1, shots=2000, seed=0)
    fit(module, [0.2, 0.8], restarts=1, steps=60, learning_rate=0.1)
    exact = QCBM(1, 1)
    exact.load_state_dict(module.state_dict())
    assert exact()[1].item() == pytest.approx(0.8, abs=0.05)


def test_fit_shows_progress(capsys):
    fit(CRCA(1, 1, seed=0), [0.2, 0.7], steps=3, progress=True)
    assert "CRCA" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ([0.5, 0.5], {}, "target has 2 values, but the module gives 4"),
        ([0.5, 0.5, 0.5, 0.5], {}, "must sum to 1, not 2"),
        ([1.5, -0.5, 0, 0], {}, r"target\[0\].*1.5"),
        (TARGET, {"loss": lambda output, target: (output - target).sum()}, "last axis alone"),
        (TARGET, {"loss": lambda output, _: (-output).log().sum(-1)}, "loss is nan"),
    ],
)
def test_bad_fit_is_refused_and_keeps_the_weights(target, options, message):
    module = QCBM(2, 1, seed=0)
    before = module.weights.clone()
    with pytest.raises(InputError, match=message):
        fit(module, target, **options)
    assert torch.equal(module.weights, before)


def test_cellwise_error_gives_no_credit_for_cancellation():
    target = torch.tensor([1.0, 3.0], dtype=torch.float64)
    assert cellwise_error(target.flip(0), target).item() == pytest.approx(1.0)


@settings(max_examples=12)
@given(st.integers(1, 5), st.integers(0, 1000), st.sampled_from([0.1, 0.003]))
def test_chosen_terms_meet_their_budget_on_any_target(controls, seed, budget):
    rng = np.random.default_rng(seed)
    probability = rng.dirichlet(np.ones(2**controls))
    target = np.maximum(rng.uniform(-0.5, 0.95, 2**controls), 0)
    target[0] = 0.9
    module = CRCA.from_ansatz(*choose_terms(target, probability, budget, 2**controls))
    error = probability @ np.abs(module().detach().numpy() - target) / (probability @ target)
    assert error <= budget


def test_a_sparse_angle_needs_only_its_own_terms():
    signs = (-1.0) ** np.bitwise_count(np.arange(64)[:, None] & [0, 9, 34])
    target = np.sin(signs @ [1.5, 0.5, -0.3] / 2) ** 2
    rotation, _ = choose_terms(target, np.full(64, 1 / 64), 1e-3, most_terms=10)
    assert sorted(rotation.terms) == [0, 9, 34]
