"""A training step on the fused path, against the same circuit as a QNode on default.qubit.

    python benchmarks/training_step.py                  # a torch QNode with backpropagation
    python benchmarks/training_step.py --jax 3 6 12     # a JAX-jitted QNode, at these widths
    python benchmarks/training_step.py --jax 3 6 --fit  # also a step of fit, on 64 restarts

``--jax`` needs ``pip install jax==0.7.1``, which the package itself does not.
"""

import argparse
import copy
import os
import time
from statistics import median

import numpy as np
import pennylane as qml
import torch
from threadpoolctl import threadpool_limits

from qcva_pl.training import CRCA, QCBM, fit, kl_divergence, mean_squared_error
from qcva_pl.training.log_loss import PROBABILITY_FLOOR

ROUNDS, SECONDS_A_TURN = 15, 0.02
RESTARTS, FIT_STEPS = 64, 3


def seconds(call, count=1):
    start = time.process_time()
    for _ in range(count):
        call()
    return (time.process_time() - start) / count


def in_turns(*calls):
    """Each call's median CPU seconds. They take turns, so that a busy moment slows all alike."""
    counts = [1 + int(SECONDS_A_TURN / seconds(call, 3)) for call in calls]
    turns = [list(map(seconds, calls, counts)) for _ in range(ROUNDS)]
    return [median(times) for times in zip(*turns, strict=True)]


def against_torch(name, module):
    qnode = qml.QNode(module.qnode.func, qml.device("default.qubit"), diff_method="backprop")
    optimiser = torch.optim.Adam(module.parameters(), lr=0.05)

    def step(output):
        optimiser.zero_grad()
        values = output()
        mean_squared_error(values, torch.full_like(values, 0.5)).backward()
        optimiser.step()

    slow, fast = in_turns(lambda: step(lambda: qnode(module.weights)), lambda: step(module))
    print(f"{name}: QNode {1e3 * slow:.1f} ms, fused {1e3 * fast:.2f} ms, {slow / fast:.0f}x")


class NoCircuit(torch.autograd.Function):
    """Gives ready answers, so that it costs what torch charges for any simulator at all."""

    @staticmethod
    def forward(ctx, weights, probabilities, gradient):
        ctx.gradient = gradient
        return torch.from_numpy(probabilities)

    @staticmethod
    def backward(ctx, _):
        return torch.from_numpy(ctx.gradient), None, None


def jax_loss(qcbm, target):
    # From a copy, since a module that has made its QNode checks at each call that it is unchanged.
    circuit = copy.deepcopy(qcbm).qnode.func
    qnode = qml.QNode(circuit, qml.device("default.qubit"), "jax", "backprop")
    table, log = target.numpy(), qml.math.log
    logs = log(table + PROBABILITY_FLOOR)
    return lambda weights: (logs - log(qnode(weights) + PROBABILITY_FLOOR)) @ table


def against_jax(jax, qcbm, target):
    """The KL divergence and its gradient, as a user's own loop finds them."""
    jitted = jax.jit(jax.value_and_grad(jax_loss(qcbm, target)))
    weights = jax.numpy.array(qcbm.weights.tolist())
    compiling = seconds(lambda: jitted(weights))

    def step(output):
        qcbm.weights.grad = None
        loss = kl_divergence(output(), target)
        loss.backward()
        return loss

    value, gradient = jitted(weights)
    np.testing.assert_allclose(step(qcbm).item(), value, atol=1e-9)
    np.testing.assert_allclose(qcbm.weights.grad, gradient, atol=1e-9)
    ready = qcbm.weights, qcbm().detach().numpy(), np.array(gradient)
    theirs, ours, floor = in_turns(
        lambda: jitted(weights)[1].block_until_ready(),
        lambda: step(qcbm),
        lambda: step(lambda: NoCircuit.apply(*ready)),
    )
    print(
        f"{len(qcbm.wires)} wires: JAX {1e6 * theirs:.0f} µs after {compiling:.0f} s to compile, "
        f"fused {1e6 * ours:.0f} µs, ratio {ours / theirs:.2f}; "
        f"torch with no circuit {1e6 * floor:.0f} µs, ratio {floor / theirs:.2f}"
    )


def fit_against_jax(jax, qcbm, target):
    """A whole Adam step of ``fit``, against JAX's values and gradients alone for such a batch."""
    jitted = jax.jit(jax.vmap(jax.value_and_grad(jax_loss(qcbm, target))))
    weights = jax.numpy.array(np.random.default_rng(0).normal(size=(RESTARTS, qcbm.ansatz.size)))
    compiling = seconds(lambda: jitted(weights))
    ticks = []

    def timed_loss(output, target):
        if len(output.reshape(-1, len(target))) == RESTARTS:
            ticks.append(time.process_time())
        return kl_divergence(output, target)

    def fit_step():
        ticks.clear()
        fit(qcbm, target, loss=timed_loss, restarts=RESTARTS, steps=4 * FIT_STEPS, polish_steps=0)
        return median(np.diff(ticks))

    def jax_step():
        return seconds(lambda: jitted(weights)[1].block_until_ready(), FIT_STEPS)

    theirs, ours = np.median([(jax_step(), fit_step()) for _ in range(ROUNDS)], axis=0)
    print(
        f"    {RESTARTS} restarts: JAX {1e6 * theirs:.0f} µs after {compiling:.0f} s to compile, "
        f"fit {1e6 * ours:.0f} µs, ratio {ours / theirs:.2f}"
    )


def one_thread_jax():
    # XLA sizes its thread pools by the cores that the process may use.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    import jax

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    return jax


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jax", nargs="+", type=int, default=[], metavar="WIRES")
    parser.add_argument("--fit", action="store_true")
    options = parser.parse_args()
    torch.set_num_threads(1)
    threadpool_limits(1)
    if not options.jax:
        against_torch("QCBM(6, 3)", QCBM(6, 3, seed=0))
        against_torch("CRCA(6, 2)", CRCA(6, 2, seed=0))
    for wires in options.jax:
        target = torch.tensor(np.random.default_rng(0).dirichlet(np.ones(2**wires)))
        for compare in (against_jax, fit_against_jax)[: 1 + options.fit]:
            compare(one_thread_jax(), QCBM(wires, 3, seed=0), target)
