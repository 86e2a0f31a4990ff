"""Coupled qubits, numbered from 0, as the searches for short circuits see them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import rustworkx
from numpy.typing import NDArray

Edge = tuple[int, int]


@dataclass(frozen=True)
class Patch:
    """A graph of qubits. A set of its qubits is written as a bit mask.

    Args:
        size: The number of qubits.
        edges: The couplers, each once and in order, with the lower qubit first.
    """

    size: int
    edges: tuple[Edge, ...]

    @cached_property
    def graph(self) -> rustworkx.PyGraph:
        graph = rustworkx.PyGraph(multigraph=False)
        graph.add_nodes_from(range(self.size))
        graph.add_edges_from_no_data(list(self.edges))
        return graph

    @cached_property
    def distances(self) -> NDArray[np.float64]:
        """The number of couplers between each two qubits."""
        return rustworkx.distance_matrix(self.graph)

    @cached_property
    def neighbours(self) -> list[list[int]]:
        return [sorted(self.graph.neighbors(qubit)) for qubit in range(self.size)]

    @property
    def spans(self) -> NDArray[np.int64]:
        """For each mask, the size of the smallest connected set of qubits that holds it."""
        return _spans(self)

    def among(self, qubits: Sequence[int]) -> "Patch":
        """The patch on ``qubits``, renumbered in that order."""
        numbers = {qubit: number for number, qubit in enumerate(qubits)}
        inside = (edge for edge in self.edges if numbers.keys() >= set(edge))
        pairs = ((numbers[first], numbers[second]) for first, second in inside)
        return Patch(len(qubits), tuple(sorted((min(pair), max(pair)) for pair in pairs)))


@cache
def _spans(patch: Patch) -> NDArray[np.int64]:
    masks = np.arange(2**patch.size)
    reached = masks & -masks
    for _ in range(patch.size):
        for pair in patch.edges:
            both = sum(1 << qubit for qubit in pair)
            reached |= np.where(reached & both, masks & both, 0)
    spans = np.where(reached == masks, np.bitwise_count(masks), patch.size).astype(np.int64)
    for qubit in range(patch.size):
        spans = np.minimum(spans, spans[masks | 1 << qubit])
    return spans
