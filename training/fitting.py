"""The fitting loop: Adam on a batch of restarts, then L-BFGS on the best of them."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite

import numpy as np
import torch
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, minimize
from tqdm import tqdm

from qcva_pl.errors import InputError
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats
from qcva_pl.training.circuit_module import random_angles
from qcva_pl.training.objective import Loss, ModuleObjective
from qcva_pl.training.samples import Samples

Objective = Callable[[torch.Tensor], torch.Tensor]

# A loss that has fallen by less than this share has not improved.
_LEAST_GAIN = 1e-3
# Adam's usual constants: the decay of its two moments, and the floor under its divisor.
_MEAN_DECAY, _SQUARE_DECAY, _ADAM_FLOOR = 0.9, 0.999, 1e-8


@dataclass(frozen=True, eq=False)
class FitResult:
    """What ``fit`` reached.

    Args:
        loss: The loss at the weights that the module is left with.
        history: The best restart's loss at each step of Adam and of L-BFGS, and then ``loss``.
        stop_reason: Why Adam stopped: ``"steps"`` or ``"no_improvement"``.
    """

    loss: float
    history: Floats
    stop_reason: str


@torch.enable_grad()
def fit(
    module: torch.nn.Module,
    target: ArrayLike | torch.Tensor | None = None,
    *,
    samples: Samples | None = None,
    loss: Loss | None = None,
    restarts: int = 64,
    steps: int = 500,
    learning_rate: float = 0.2,
    patience: int = 100,
    polish_steps: int = 500,
    seed: int = 0,
    progress: bool = False,
    inputs: ArrayLike | torch.Tensor | None = None,
) -> FitResult:
    """Train ``module`` in place, so that ``module()`` comes close to ``target``, or to ``samples``.

    Args:
        module: A QCBM, a CRCA, or any other torch module, such as one around your own QNode.
            Parameters that do not require gradients are left as they are.
        target: One value for each output, in any shape.
        samples: Basis states that were observed, in place of ``target``: indices, rows of bits as
            from ``qml.sample``, or counts as from ``qml.counts``. The target is their frequencies.
        loss: A function of ``(output, target)`` that reduces the last axis alone. By default, the
            KL divergence for a QCBM or for samples, and the mean squared error otherwise. For
            samples and a module that takes shots, it is the maximum mean discrepancy.
        restarts: Starting points: the module's weights, and random ones. They cost little when
            fused, but each is a separate circuit on a device.
        steps: The most Adam steps. The worse half of the restarts is dropped at each quarter.
        learning_rate: Adam's.
        patience: Adam stops early after this many steps without improvement.
        polish_steps: The most L-BFGS steps. They need exact values, so a module that takes
            shots has none.
        seed: Fixes the restarts.
        progress: Show a progress bar on standard error.
        inputs: What to call the module with, if it takes data, as ``qml.qnn.TorchLayer`` does.

    Examples:
        >>> from qcva_pl.training import QCBM
        >>> qcbm = QCBM(wires=2, layers=2, seed=0)
        >>> fit(qcbm, [0.1, 0.2, 0.3, 0.4], restarts=4, steps=30).loss < 1e-8
        True
        >>> fit(qcbm, samples=[0, 3, 3, 3], restarts=4, steps=30).loss < 1e-8
        True
    """
    for name, count in (("restarts", restarts), ("patience", patience)):
        checks.whole(name, count, least=1)
    for name, count in (("steps", steps), ("polish_steps", polish_steps), ("seed", seed)):
        checks.whole(name, count)
    checks.number("learning_rate", learning_rate, above=0)
    objective = ModuleObjective(module, target, loss, inputs, samples)

    weights = objective.start
    others = random_angles((restarts - 1, len(weights)), torch.Generator().manual_seed(seed))
    history: list[float] = []
    stop_reason = "steps"
    exact = objective.is_exact
    total = steps + exact * polish_steps
    with tqdm(total=total, desc=type(module).__name__, disable=not progress, leave=False) as bar:

        def record(value: float) -> None:
            if not isfinite(value):
                raise InputError(
                    f"The loss is {value} at step {len(history)}; weights are unchanged."
                )
            history.append(value)
            if progress:
                bar.set_postfix(loss=f"{value:.3g}", refresh=False)
                bar.update()

        if steps:
            starts = torch.vstack([weights, others])
            weights, stop_reason = _descend(
                objective, starts, steps, learning_rate, patience, record
            )
        if exact and polish_steps:
            weights = polish(objective, weights, polish_steps, record)
        with torch.no_grad():
            record(float(objective(weights)))
    objective.assign(weights)
    return FitResult(history[-1], np.array(history), stop_reason)


def polish(
    objective: Objective,
    start: torch.Tensor,
    steps: int,
    record: Callable[[float], None] = lambda _: None,
) -> torch.Tensor:
    """Minimise by SciPy's L-BFGS, which unlike torch's does not take a second to import."""

    def value_and_gradient(point: Floats) -> tuple[float, Floats]:
        weights = torch.tensor(point, requires_grad=True)
        value = objective(weights)
        return value.item(), torch.autograd.grad(value, weights)[0].numpy()

    def report(intermediate_result: OptimizeResult) -> None:
        record(float(intermediate_result.fun))

    options = {"maxiter": steps, "ftol": 1e-13, "gtol": 1e-10}
    found = minimize(
        value_and_gradient, start, jac=True, method="L-BFGS-B", callback=report, options=options
    )
    return torch.tensor(found.x)


def _descend(
    objective: Objective,
    weights: torch.Tensor,
    steps: int,
    learning_rate: float,
    patience: int,
    record: Callable[[float], None],
) -> tuple[torch.Tensor, str]:
    """Adam on each row of ``weights``. Returns the best weights seen, and why it stopped.

    Torch's own Adam takes a second to import, and longer for a step than a small circuit does.
    """
    rows = weights.numpy()
    mean, square = np.zeros_like(rows), np.zeros_like(rows)
    best, lowest, mark, improved_at = rows[0], np.inf, np.inf, 0
    for step in range(steps):
        weights = torch.from_numpy(rows).requires_grad_()
        losses = objective(weights)
        values = losses.detach().numpy()
        leader = values.argmin()
        record(float(values[leader]))
        if values[leader] < lowest:
            best, lowest = rows[leader], float(values[leader])
        if step == 0 or lowest < mark - _LEAST_GAIN * abs(mark):
            mark, improved_at = lowest, step
        elif step - improved_at >= patience:
            return torch.tensor(best), "no_improvement"
        gradient = torch.autograd.grad(losses.sum(), weights)[0].numpy()
        mean += (1 - _MEAN_DECAY) * (gradient - mean)
        square += (1 - _SQUARE_DECAY) * (gradient**2 - square)
        spread = np.sqrt(square / (1 - _SQUARE_DECAY ** (step + 1))) + _ADAM_FLOOR
        rows = rows - learning_rate / (1 - _MEAN_DECAY ** (step + 1)) * mean / spread
        if (step + 1) % max(steps // 4, 1) == 0:
            better = values.argsort()[: (len(rows) + 1) // 2]
            rows, mean, square = rows[better], mean[better], square[better]
    return torch.tensor(best), "steps"
