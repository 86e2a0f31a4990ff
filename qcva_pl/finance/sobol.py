"""Standard normal points from a scrambled Sobol sequence."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from qcva_pl.support.arrays import Floats

BLOCK = 4096
_BITS = 30


class SobolNormals:
    """Independent randomisations of one scrambled Sobol sequence, in blocks of bounded size."""

    def __init__(self, dimensions: int, rng: np.random.Generator) -> None:
        self._engine = qmc.Sobol(dimensions, bits=_BITS, rng=rng)
        self._rng = rng

    def blocks(self, points: int) -> Iterator[Floats]:
        """A fresh randomisation of the first ``points`` (a power of two), as [dimension, point]."""
        return self.side_by_side(points, 1)

    def side_by_side(self, points: int, replicates: int) -> Iterator[Floats]:
        """As ``blocks``, for several randomisations: each fills an equal part of every block."""
        dimensions, step = self._engine.d, min(points, BLOCK // replicates)
        # A random digital shift keeps the net's balance, and costs far less than a new scramble.
        shifts = self._rng.integers(2**_BITS, size=(dimensions, replicates, 1))
        self._engine.reset()
        for _ in range(points // step):
            digits = (self._engine.random(step).T * 2**_BITS).astype(np.int64, "C")
            yield ndtri(((digits[:, None] ^ shifts) + 0.5) / 2**_BITS).reshape(dimensions, -1)

    def block(self, points: int = BLOCK) -> Floats:
        """A fresh randomisation of at most one block."""
        return next(self.blocks(points))
