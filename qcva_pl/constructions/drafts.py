"""The circuits on offer for a register, with their gates counted before any is trained.

A part is a loader and a rotation, each from a family of drafts. The built-in families are the
product loader, the chains that learn a histogram, and the ladder of multiplexers. A user's factory
is a family of one.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

from qcva_pl.circuits.multiplexers import WalshRotation
from qcva_pl.constructions.blocks import DISTRIBUTION, EXPOSURE
from qcva_pl.constructions.encoding import Encoding, trained_encoding
from qcva_pl.constructions.forecast import Cnots
from qcva_pl.constructions.learnt_loaders import LearntLoaders
from qcva_pl.constructions.own_modules import Factory, Trained, own_factories
from qcva_pl.constructions.records import Choices
from qcva_pl.constructions.register import Register
from qcva_pl.constructions.settings import Settings
from qcva_pl.grids.grid_choice import Grid
from qcva_pl.support.arrays import Floats
from qcva_pl.training import CRCA, QCBM, fit
from qcva_pl.training.ladder import Rung, ladder
from qcva_pl.training.sparse import choose_terms, weighted_loss

_POLISH_STEPS = 60


@dataclass(eq=False)
class Draft:
    """One block's circuit. Its cellwise ``error`` is None while only training can tell it."""

    cnots: Cnots
    error: float | None
    train: Callable[[], Trained]

    @cached_property
    def trained(self) -> Trained:
        return self.train()

    def measured_error(self) -> float:
        """The error, after training if need be."""
        if self.error is None:
            self.error = self.trained.error
        return self.error


class Families:
    """The drafts that the settings allow. Training aims at a cellwise error of ``accuracy``."""

    def __init__(self, settings: Settings, progress: bool = False) -> None:
        self._terms, self._progress = settings.terms, progress
        self._own = own_factories(settings)
        self._learnt = LearntLoaders(settings.seed)
        self._polish = partial(fit, steps=0, polish_steps=_POLISH_STEPS, progress=progress)

    def expect(self, grids: Iterable[Grid]) -> None:
        """Say which pooled grids will need a QCBM, so that all are trained as one batch."""
        self._learnt.expect(map(Register, grids))

    def loaders(self, register: Register, accuracy: float) -> Iterator[Draft]:
        """Ever longer QCBMs, up to the first that is known to be within ``accuracy``."""
        if own := self._own.get(DISTRIBUTION):
            yield self._own_draft(own, register, accuracy)
            return
        exact = register.loader.cnots
        if register.grid.pooled:
            for cnots, trained in self._learnt.cheaper_than(exact, register):
                yield Draft(Cnots(cnots, 0), trained.error, partial(_already, trained))
                if trained.error <= accuracy:
                    return
        yield Draft(Cnots(exact, 0), 0.0, partial(self._load, register))

    def rotations(self, register: Register, accuracy: float) -> Iterable[Draft]:
        """Ever longer CRCAs."""
        if own := self._own.get(EXPOSURE):
            return [self._own_draft(own, register, accuracy)]
        table = register.target, register.probability
        rungs: Iterable[Rung] = ladder(*table)
        if self._terms:
            rungs = [Rung.of(*choose_terms(*table, 0.0, self._terms), *table)]
        return (self._walsh_draft(register, r.rotation, r.weights, r.error) for r in rungs)

    def within(self, register: Register, accuracy: float) -> Encoding:
        """The smallest circuit within ``accuracy``, at widths beyond the ladder's reach too."""
        for loader in self.loaders(register, accuracy / 2):
            if loader.measured_error() <= accuracy / 2:
                break
        left = max(accuracy - loader.measured_error(), accuracy / 2)
        if own := self._own.get(EXPOSURE):
            return self.encode(register, loader, self._own_draft(own, register, left))
        rotation, weights = choose_terms(
            register.target,
            register.probability,
            0.0 if self._terms else left,
            self._terms or len(register.target),
            self._progress,
        )
        return self.encode(register, loader, self._walsh_draft(register, rotation, weights, left))

    def encode(self, register: Register, loader: Draft, rotation: Draft) -> Encoding:
        """The part that two drafts make, once trained."""
        grid, blocks = register.grid, {DISTRIBUTION: loader.trained, EXPOSURE: rotation.trained}
        return trained_encoding(
            grid.tables,
            register.scale,
            Choices(
                "shallow",
                "cva",
                register.qubits,
                register.time_qubits,
                None,
                grid.error,
                pooled=grid.pooled,
            ),
            modules={name: block.module for name, block in blocks.items()},
            targets={DISTRIBUTION: register.probability, EXPOSURE: register.target},
            histories={name: block.history for name, block in blocks.items()},
            own=self._own.keys(),
        )

    def _own_draft(self, own: Factory, register: Register, accuracy: float) -> Draft:
        train = partial(own.train, register, accuracy, self._progress)
        return Draft(own.cnots(register.width), None, train)

    def _walsh_draft(
        self, register: Register, rotation: WalshRotation, weights: Floats, error: float
    ) -> Draft:
        def train() -> Trained:
            crca = CRCA.from_ansatz(rotation, weights)
            # Smoothing well inside the error makes this loss the cellwise error in all but name.
            loss = weighted_loss(register.probability, register.target, error / 10)
            return Trained(crca, self._polish(crca, register.target, loss=loss).history, error)

        return Draft(Cnots(0, rotation.echo_cnots), error, train)

    def _load(self, register: Register) -> Trained:
        qcbm = QCBM.from_ansatz(register.loader, register.loader.weights_for(register.probability))
        return Trained(qcbm, self._polish(qcbm, register.probability).history, 0.0)


def _already(trained: Trained) -> Trained:
    return trained
