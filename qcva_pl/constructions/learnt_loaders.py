"""QCBMs that learn histograms of simulated values, with ever more entangling gates."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from qcva_pl.circuits.ansatzes import ChainLayers
from qcva_pl.constructions.own_modules import Trained
from qcva_pl.constructions.register import Register
from qcva_pl.grids.value_bins import LEAST_QUBITS
from qcva_pl.training import QCBM
from qcva_pl.training.batch import TableFit, fit_together

# Each qubit beyond the fewest halves the restarts, down to the least.
_RESTARTS, _LEAST_RESTARTS = 16, 2
# A step of training solves for all the weights at once, which is slow beyond this many.
_MOST_WEIGHTS = 128
# Each circuit has half a layer more than the last, or this many times its gates if that is more.
_GROWTH = 1.3
# A table that is held this closely is left out of the batches of longer circuits.
_SETTLED = 1e-5


class LearntLoaders:
    """Trains each circuit once, for all the registers that it has been told to expect."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._unsettled: dict[bytes, Register] = {}
        self._fits: dict[tuple[ChainLayers, bytes], TableFit] = {}

    def expect(self, registers: Iterable[Register]) -> None:
        self._unsettled |= {_key(register): register for register in registers}

    def cheaper_than(self, cnots: int, register: Register) -> Iterator[tuple[int, Trained]]:
        """Trained QCBMs with ever more two-qubit gates, and those gates' count."""
        for ansatz in _chains(register.width, cnots):
            if (ansatz, _key(register)) not in self._fits:
                self.expect([register])
                self._train(ansatz)
            fit = self._fits[ansatz, _key(register)]
            qcbm = QCBM.from_ansatz(ansatz, fit.weights)
            yield ansatz.links, Trained(qcbm, fit.history, register.loading_error(fit.output))

    def _train(self, ansatz: ChainLayers) -> None:
        batch = {
            key: register
            for key, register in self._unsettled.items()
            if register.width == ansatz.width and (ansatz, key) not in self._fits
        }
        fits = fit_together(
            QCBM.from_ansatz(ansatz, np.zeros(ansatz.size)),
            np.array([each.probability for each in batch.values()]),
            # Every bin is learnt, and those that carry the exposure most closely.
            np.array([1 + each.target / each.amplitude for each in batch.values()]),
            max(_RESTARTS >> (ansatz.width - LEAST_QUBITS), _LEAST_RESTARTS),
            self._seed,
        )
        for (key, register), fit in zip(batch.items(), fits, strict=True):
            self._fits[ansatz, key] = fit
            if register.loading_error(fit.output) < _SETTLED:
                del self._unsettled[key]


def _chains(width: int, cnots: int) -> Iterator[ChainLayers]:
    """No entangling layer, one, and then more, with fewer than ``cnots`` gates."""
    layer, ansatz = width - 1, ChainLayers(width, 0)
    while ansatz.links < cnots and ansatz.size <= _MOST_WEIGHTS:
        yield ansatz
        longer = max(ansatz.links + math.ceil(layer / 2), int(_GROWTH * ansatz.links))
        ansatz = ChainLayers(width, max(longer, layer))


def _key(register: Register) -> bytes:
    """What a fit depends on. Halving the ancilla's range leaves it as it is."""
    return register.probability.tobytes() + (register.target / register.amplitude).tobytes()
