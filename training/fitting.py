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
from qcva_pl.training.losses import kl_divergence, mean_squared_error
from qcva_pl.training.modules import QCBM, CircuitModule, random_angles

Loss = Callable[[torch.Tensor, torch.Tensor], torch.Tensor]
Objective = Callable[[torch.Tensor], torch.Tensor]

# A loss that has fallen by less than this share has not improved.
_LEAST_GAIN = 1e-3


@dataclass(frozen=True, eq=False)
class FitResult:
    """The final loss, the best restart's loss at each step, and why Adam stopped."""

    loss: float
    history: Floats
    stop_reason: str


def fit(
    module: torch.nn.Module,
    target: ArrayLike | torch.Tensor,
    *,
    loss: Loss | None = None,
    restarts: int = 64,
    steps: int = 500,
    learning_rate: float = 0.2,
    patience: int = 100,
    polish_steps: int = 500,
    seed: int = 0,
    progress: bool = False,
) -> FitResult:
    """Train ``module`` in place, so that ``module()`` comes close to ``target``.

    Args:
        module: A QCBM, a CRCA, or a module made of them whose output keeps their batch axes.
        target: One value for each output, in any shape.
        loss: By default, the KL divergence for a QCBM and the mean squared error otherwise.
        restarts: Starting points: the module's weights, and random ones. They cost little when
            fused, but each is a separate circuit on a device.
        steps: The most Adam steps. The worse half of the restarts is dropped at each quarter.
        learning_rate: Adam's.
        patience: Adam stops early after this many steps without improvement.
        polish_steps: The most L-BFGS steps. They need exact values, so a module that takes
            shots has none.
        seed: Fixes the restarts.
        progress: Show a progress bar on standard error.
    """
    for name, count in (("restarts", restarts), ("patience", patience)):
        checks.whole(name, count, least=1)
    for name, count in (("steps", steps), ("polish_steps", polish_steps), ("seed", seed)):
        checks.whole(name, count)
    checks.number("learning_rate", learning_rate, above=0)
    loss = loss or (kl_divergence if isinstance(module, QCBM) else mean_squared_error)
    objective = _objective(module, _checked_target(module, target), loss)

    weights = torch.nn.utils.parameters_to_vector(module.parameters()).detach()
    others = random_angles((restarts - 1, len(weights)), torch.Generator().manual_seed(seed))
    history: list[float] = []
    stop_reason = "steps"
    exact = not any(isinstance(part, CircuitModule) and part.shots for part in module.modules())
    total = steps + exact * polish_steps
    with tqdm(total=total, desc=type(module).__name__, disable=not progress, leave=False) as bar:

        def record(value: float) -> None:
            if not isfinite(value):
                raise InputError(
                    f"The loss is {value} at step {len(history)}; weights are unchanged."
                )
            history.append(value)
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
    torch.nn.utils.vector_to_parameters(weights, module.parameters())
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
    """Adam on each row of ``weights``. Returns the best weights seen, and why it stopped."""
    optimiser = torch.optim.Adam([weights.requires_grad_()], lr=learning_rate)
    alive = torch.arange(len(weights))
    best, lowest, mark, improved_at = weights[0].detach().clone(), np.inf, np.inf, 0
    for step in range(steps):
        optimiser.zero_grad()
        losses = objective(weights[alive])
        value, leader = losses.detach().min(dim=0)
        record(float(value))
        if value < lowest:
            best, lowest = weights[alive[leader]].detach().clone(), float(value)
        if step == 0 or lowest < mark - _LEAST_GAIN * abs(mark):
            mark, improved_at = lowest, step
        elif step - improved_at >= patience:
            return best, "no_improvement"
        losses.sum().backward()
        optimiser.step()
        if (step + 1) % max(steps // 4, 1) == 0:
            alive = alive[losses.argsort()[: (len(alive) + 1) // 2]]
    return best, "steps"


def _objective(module: torch.nn.Module, target: torch.Tensor, loss: Loss) -> Objective:
    """The loss as a function of all the module's weights, laid end to end."""
    shapes = {name: parameter.shape for name, parameter in module.named_parameters()}

    def objective(weights: torch.Tensor) -> torch.Tensor:
        pieces = weights.split([shape.numel() for shape in shapes.values()], dim=-1)
        parameters = {
            name: piece.reshape(weights.shape[:-1] + shape)
            for (name, shape), piece in zip(shapes.items(), pieces, strict=True)
        }
        value = loss(torch.func.functional_call(module, parameters), target)
        if value.shape != weights.shape[:-1]:
            if weights.shape[:-1].numel() != value.numel():
                raise InputError(
                    f"loss gave the shape {tuple(value.shape)} for {len(weights)} restarts. It "
                    "must reduce the last axis alone, as in (output - target).abs().sum(dim=-1)."
                )
            return value.reshape(weights.shape[:-1])
        return value

    return objective


def _checked_target(module: torch.nn.Module, target: ArrayLike | torch.Tensor) -> torch.Tensor:
    values = target.detach() if isinstance(target, torch.Tensor) else torch.tensor(np.array(target))
    values = values.to(torch.float64).flatten()
    if not isinstance(module, CircuitModule):
        return values
    outputs = 2 ** (module.ansatz.width - (not isinstance(module, QCBM)))
    if len(values) != outputs:
        raise InputError(f"target has {len(values)} values, but the module gives {outputs}.")
    for index in torch.nonzero(~((values >= 0) & (values <= 1))).flatten().tolist():
        checks.number(f"target[{index}]", values[index].item(), least=0, most=1)
    if isinstance(module, QCBM) and abs(values.sum() - 1) > 1e-5:
        raise InputError(f"A QCBM's target must sum to 1, not {values.sum():.8g}.")
    return values
