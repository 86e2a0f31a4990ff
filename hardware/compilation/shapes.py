"""The patches that a processor's lattice holds, which do not depend on its error rates."""

from functools import lru_cache
from itertools import islice

import numpy as np
import rustworkx
from numpy.typing import NDArray

from qcva_pl.hardware.compilation.patch import Patch

_MAX_EMBEDDINGS = 20_000
_MAX_TREES = 6


@lru_cache(maxsize=256)
def embeddings(lattice: Patch, patch: Patch) -> NDArray[np.intp]:
    """A row for each way to put the patch on the lattice, with each edge on a coupler."""
    found = rustworkx.vf2_mapping(
        lattice.graph, patch.graph, subgraph=True, induced=False, id_order=False
    )
    rows = [sorted(mapping, key=mapping.__getitem__) for mapping in islice(found, _MAX_EMBEDDINGS)]
    return np.array(sorted(rows), dtype=np.intp).reshape(-1, patch.size)


@lru_cache(maxsize=256)
def compact_trees(lattice: Patch, size: int) -> tuple[Patch, ...]:
    """A few of the lattice's trees of ``size`` qubits, those with the shortest distances first."""
    if size == 1:
        return (Patch(1, ()),)
    grown = [
        Patch(size, tuple(sorted([*tree.edges, (qubit, size - 1)])))
        for tree in compact_trees(lattice, size - 1)
        for qubit in range(size - 1)
    ]
    trees: list[Patch] = []
    for tree in sorted(grown, key=lambda tree: tree.distances.sum()):
        known = any(rustworkx.is_isomorphic(tree.graph, other.graph) for other in trees)
        if len(trees) < _MAX_TREES and not known and len(embeddings(lattice, tree)):
            trees.append(tree)
    return tuple(trees)


def random_qubits(lattice: Patch, size: int, rng: np.random.Generator) -> list[int]:
    """Connected qubits of the lattice."""
    regions = [part for part in rustworkx.connected_components(lattice.graph) if len(part) >= size]
    qubits = [int(rng.choice(sorted(set().union(*regions))))]
    while len(qubits) < size:
        border = {near for qubit in qubits for near in lattice.neighbours[qubit]} - set(qubits)
        qubits.append(int(rng.choice(sorted(border))))
    return qubits
