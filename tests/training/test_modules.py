import copy

import numpy as np
import pennylane as qml
import pytest
import torch

from qcva_pl import InputError
from qcva_pl.circuits.multiplexers import FactorLoader, WalshRotation
from qcva_pl.hardware import embeds_in_heavy_hex
from qcva_pl.training import CRCA, QCBM, cellwise_error, cross_entropy, kl_divergence

BUILDERS = {
    "qcbm": lambda **options: QCBM(6, 3, **options),
    "one wire": lambda **options: QCBM(1, 2, **options),
    "wide qcbm": lambda **options: QCBM(8, 1, edges=[(0, 7), (3, 2)], **options),
    "snake": lambda **options: CRCA(6, 2, **options),
    "odd snake": lambda **options: CRCA(3, 3, **options),
    "tree": lambda **options: CRCA(2, 1, ansatz="tree", **options),
    "no controls": lambda **options: CRCA(0, 1, ansatz="tree", **options),
}
SMALL = [lambda **options: QCBM(2, 2, **options), lambda **options: CRCA(2, 1, **options)]


def value_and_gradient(module):
    output = module()
    mixture = torch.linspace(-1, 2, output.shape[-1], dtype=torch.float64)
    return output.detach(), torch.autograd.grad(output @ mixture, module.weights)[0]


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_fused_path_equals_the_qnode(build):
    fused, plain = build(seed=3), build(seed=3, device="default.qubit")
    torch.testing.assert_close(
        value_and_gradient(fused), value_and_gradient(plain), atol=1e-10, rtol=0
    )


@pytest.mark.parametrize(
    ("kind", "ansatz"), [(QCBM, FactorLoader((2, 1, 3))), (CRCA, WalshRotation(4, (5, 0, 7, 2)))]
)
def test_fused_shallow_circuits_equal_their_qnodes(kind, ansatz):
    module = kind.from_ansatz(ansatz, np.random.default_rng(0).normal(size=ansatz.size))
    fused = value_and_gradient(module)
    module.qnode = module.qnode.update(diff_method="backprop")
    torch.testing.assert_close(fused, value_and_gradient(module), atol=1e-10, rtol=0)


@pytest.mark.parametrize("build", SMALL)
def test_fused_path_has_second_derivatives_and_suits_torch_func(build):
    module = build(seed=0)

    def output(weights):
        return torch.func.functional_call(module, {"weights": weights})

    weights = module.weights.detach().requires_grad_()
    assert torch.autograd.gradgradcheck(output, weights)
    jacobian = torch.autograd.functional.jacobian(output, weights)
    torch.testing.assert_close(torch.func.jacrev(output)(weights), jacobian)
    batch = torch.stack([weights, -2 * weights])
    torch.testing.assert_close(torch.func.vmap(output)(batch)[1], output(-2 * weights))


@pytest.mark.parametrize("build", [*SMALL, BUILDERS["odd snake"], lambda seed: QCBM(9, seed=seed)])
def test_batch_of_weights_gives_what_torch_func_does_for_each(build):
    module = build(seed=0)
    batch = module.weights.detach() * torch.linspace(-1, 2, 6).reshape(2, 3, 1)

    def loss(weights):
        output = torch.func.functional_call(module, {"weights": weights})
        return cross_entropy(output, torch.linspace(0, 1, output.shape[-1]))

    expected = torch.vmap(torch.vmap(torch.func.grad_and_value(loss)))(batch)
    values = loss(batch.requires_grad_())
    for _ in range(2):
        (gradient,) = torch.autograd.grad(values.sum(), batch, retain_graph=True)
        torch.testing.assert_close((gradient, values), expected)


def test_gates_that_no_measurement_sees_have_no_gradient():
    module = QCBM.from_template(lambda weights, wires: qml.IsingZZ(weights[0], wires), 1, 2)
    output, gradient = value_and_gradient(module)
    assert (module.is_fused, output.tolist(), gradient.tolist()) == (True, [1, 0, 0, 0], [0])


@pytest.mark.parametrize("wires", [2, 6, 11])
def test_snake_needs_no_routing_on_heavy_hex(wires):
    assert embeds_in_heavy_hex(CRCA(wires, 2).circuit)


def test_parameter_counts_are_the_papers():
    modules = QCBM(wires=6, layers=3), CRCA(controls=6, layers=2), CRCA(2, 1, ansatz="tree")
    assert [module.weights.numel() for module in modules] == [51, 40, 6]
    assert all(module().dtype == torch.float64 for module in modules)


@pytest.mark.parametrize("ansatz", ["snake", "tree"])
def test_crca_gives_the_ancillas_chance_for_each_basis_state(ansatz):
    module = CRCA(4, 3, ansatz=ansatz, seed=1)

    @qml.qnode(qml.device("default.qubit"))
    def joint(state):
        qml.BasisState(state, range(4))
        module.circuit()
        return qml.probs(wires=range(5))

    # The controls must also come back to their own wires, unchanged.
    expected = [joint(state)[2 * state + 1] for state in range(16)]
    np.testing.assert_allclose(module().detach(), expected, atol=1e-12)


@pytest.mark.parametrize("build", SMALL)
@pytest.mark.parametrize(
    "device",
    ["lightning.qubit", "default.mixed", qml.device("default.qubit", wires=["c", "a", "b", "d"])],
)
def test_every_exact_device_agrees(build, device):
    expected = value_and_gradient(build(seed=0))
    found = value_and_gradient(build(seed=0, device=device))
    torch.testing.assert_close(found, expected, atol=1e-10, rtol=0)


@pytest.mark.parametrize("build", SMALL)
def test_shots_estimate_values_and_gradients(build):
    exact = value_and_gradient(build(seed=0))
    sampled = value_and_gradient(build(seed=0, shots=20_000))
    torch.testing.assert_close(sampled, exact, atol=0.05, rtol=0)
    assert not torch.equal(sampled[0], exact[0])


def test_noisy_device_mixes_the_distribution_and_still_has_gradients():
    noisy = qml.noise.insert(qml.device("default.mixed", wires=2), qml.BitFlip, 0.1, "end")
    flip = torch.tensor([[0.9, 0.1], [0.1, 0.9]], dtype=torch.float64)
    found, gradient = value_and_gradient(QCBM(2, 2, device=noisy, seed=0))
    torch.testing.assert_close(found, torch.kron(flip, flip) @ QCBM(2, 2, seed=0)().detach())
    assert gradient.abs().max() > 0.01


@pytest.mark.parametrize("options", [{}, {"device": "default.qubit"}, {"shots": 10}])
@pytest.mark.parametrize("loss", [cross_entropy, kl_divergence, cellwise_error])
def test_gradients_are_finite_where_a_probability_is_zero(options, loss):
    module = QCBM(2, 1, seed=0, **options)
    torch.nn.init.zeros_(module.weights)
    loss(module(), torch.tensor([0.5, 0.5, 0, 0], dtype=torch.float64)).backward()
    assert module.weights.grad.isfinite().all()


@pytest.mark.parametrize("options", [{}, {"device": "default.qubit"}])
def test_modules_train_in_a_plain_torch_loop_and_copy(options):
    target = torch.tensor([0.1, 0.2, 0.3, 0.4], dtype=torch.float64)
    module = QCBM(2, 2, seed=0, **options)
    untouched = copy.deepcopy(module)
    optimiser = torch.optim.Adam(module.parameters(), lr=0.1)
    for _ in range(100):
        optimiser.zero_grad()
        kl_divergence(module(), target).backward()
        optimiser.step()
    assert kl_divergence(module(), target) < 1e-4 < kl_divergence(untouched(), target)
    untouched.load_state_dict(module.state_dict())
    torch.testing.assert_close(untouched(), module())


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: QCBM(0), "wires must be a whole number from 1 to 20, not 0"),
        (lambda: QCBM(3, edges=[(0, 3)]), r"edge \(0, 3\)"),
        (lambda: CRCA(2, ansatz="snek"), "Did you mean 'snake'"),
        (lambda: CRCA(2, shots=0), "shots"),
        (lambda: QCBM(3, device=qml.device("default.qubit", wires=2)), "needs 3 wires"),
    ],
)
def test_impossible_module_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
