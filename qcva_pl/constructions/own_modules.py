"""A user's factories of QCBMs and CRCAs: calling them, and training what they give."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pennylane as qml
import torch

from qcva_pl.constructions.blocks import (
    DISTRIBUTION,
    EXPOSURE,
    check_module,
    exact_twin,
    gate_layout,
    sample_oracle,
)
from qcva_pl.constructions.encoding import Encoding
from qcva_pl.constructions.forecast import Cnots
from qcva_pl.constructions.register import Register
from qcva_pl.constructions.settings import Settings
from qcva_pl.support.arrays import Floats
from qcva_pl.training import fit
from qcva_pl.training.circuit_module import CircuitModule
from qcva_pl.training.fitting import FitResult
from qcva_pl.training.sparse import weighted_loss

# Small weights leave the entangling gates near the identity, where smooth tables lie.
_SMALL_WEIGHTS = 0.1
_POLISH_STEPS, _RESTARTS, _ADAM_STEPS = 150, 16, 100
# Each qubit beyond these halves the restarts, which keeps their time level.
_WIDEST_WITH_ALL_RESTARTS = 8

Fit = Callable[..., FitResult]


class Trained(NamedTuple):
    """A module, its loss at each step, and what it adds to the cellwise error."""

    module: CircuitModule
    history: Floats
    error: float


class Factory:
    """The user's maker of the block ``name``, which is called once for each width."""

    def __init__(self, name: str, argument: str, make: Callable[[int], object], seed: int) -> None:
        self._name, self._argument, self._make, self._seed = name, argument, make, seed
        self._made: dict[int, tuple[CircuitModule, Cnots]] = {}

    def cnots(self, width: int) -> Cnots:
        return self._module_and_cnots(width)[1]

    def layout(self, width: int) -> str:
        return gate_layout(self._module_and_cnots(width)[0])

    def train(self, register: Register, accuracy: float, progress: bool) -> Trained:
        """The best of a few tries, each dearer than the last, until one is within ``accuracy``."""
        untrained, _ = self._module_and_cnots(register.width)
        small = _SMALL_WEIGHTS * np.random.default_rng(self._seed).normal(
            size=untrained.ansatz.size
        )
        restarts = max(_RESTARTS >> max(register.width - _WIDEST_WITH_ALL_RESTARTS, 0), 1)
        descend = _load if self._name == DISTRIBUTION else _turn
        tries = []
        for weights, steps in ((None, 0), (small, 0), (None, _ADAM_STEPS)):
            module = exact_twin(self._name, untrained, weights)
            train = partial(
                fit,
                module,
                restarts=restarts,
                steps=steps,
                polish_steps=_POLISH_STEPS,
                seed=self._seed,
                progress=progress,
            )
            tries.append(descend(module, train, register, accuracy))
            if tries[-1].error <= accuracy:
                break
        return min(tries, key=lambda each: each.error)

    def _module_and_cnots(self, width: int) -> tuple[CircuitModule, Cnots]:
        if width not in self._made:
            with torch.random.fork_rng(devices=[]):
                torch.default_generator.manual_seed(self._seed)
                made = self._make(width)
            module = check_module(self._name, made, width, f"{self._argument}({width})")
            qml.tape.make_qscript(module.circuit)()  # Refuses a QNode with gates of its own.
            twin = exact_twin(self._name, module)
            self._made[width] = twin, Cnots.of(sample_oracle(twin, echo=self._name == EXPOSURE))
        return self._made[width]


def own_factories(settings: Settings) -> dict[str, Factory]:
    """The user's factories, by block."""
    given = {DISTRIBUTION: ("qcbm", settings.qcbm), EXPOSURE: ("crca", settings.crca)}
    return {
        name: Factory(name, argument, make, settings.seed)
        for name, (argument, make) in given.items()
        if make is not None
    }


def has_gates_of(encoding: Encoding, settings: Settings) -> bool:
    """Whether its blocks of the user's own are just those that these factories would give."""
    own = own_factories(settings)
    return all(
        part.own_layouts
        == {name: each.layout(len(part.oracle.wires) - 1) for name, each in own.items()}
        for part in encoding.parts
        if part.scale
    )


def _load(qcbm: CircuitModule, train: Fit, register: Register, accuracy: float) -> Trained:
    history = train(register.probability).history
    return Trained(qcbm, history, register.loading_error(qcbm().detach().numpy()))


def _turn(crca: CircuitModule, train: Fit, register: Register, accuracy: float) -> Trained:
    """Fit the angles, in which a multiplexer is linear, and only then the cells' own errors."""
    probability, target = register.probability, register.target
    weights = torch.tensor(probability).sqrt()

    def angle_loss(output: torch.Tensor, goal: torch.Tensor) -> torch.Tensor:
        return (_angles(output) - _angles(goal)) ** 2 @ weights

    def error() -> float:
        return float(np.abs(crca().detach().numpy() - target) @ probability) / register.amplitude

    history = train(target, loss=angle_loss).history
    if error() > accuracy / 10:
        loss = weighted_loss(probability, target, error() / 10)
        history = train(target, loss=loss, steps=0).history
    return Trained(crca, history, error())


def _angles(chances: torch.Tensor) -> torch.Tensor:
    """arcsin √p, with a finite slope at 0 and 1."""
    return torch.atan2((chances + 1e-12).sqrt(), (1 + 1e-12 - chances).sqrt())
