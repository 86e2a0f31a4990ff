"""Whether a circuit fits the lattice of IBM's processors as it is written."""

from collections.abc import Callable

import pennylane as qml
import rustworkx

from qcva_pl.circuits.gates import decomposed
from qcva_pl.circuits.oracle import Oracle

# Six by six hexagons hold 223 qubits, more than a Heron.
_HEXAGONS = 6


def embeds_in_heavy_hex(circuit: Oracle | Callable[[], object]) -> bool:
    """Whether a circuit runs on a heavy-hex lattice with no swaps but its own.

    Args:
        circuit: An oracle, for its A; or a quantum function, such as ``QCBM(...).circuit``.

    Examples:
        >>> embeds_in_heavy_hex(lambda: [qml.CZ([0, wire]) for wire in (1, 2, 3, 4)])
        False
    """
    gates = (
        circuit.preparation
        if isinstance(circuit, Oracle)
        else qml.tape.make_qscript(circuit)().operations
    )
    pairs = [gate.wires.labels for gate in decomposed(gates) if len(gate.wires) == 2]
    graph = rustworkx.PyGraph(multigraph=False)
    nodes = {wire: graph.add_node(wire) for wire in dict.fromkeys(sum(pairs, ()))}
    graph.add_edges_from_no_data([(nodes[first], nodes[second]) for first, second in pairs])
    if any(graph.degree(node) > 3 for node in nodes.values()) or not rustworkx.is_bipartite(graph):
        return False
    lattice = _heavy_hex()
    parts = (graph.subgraph(list(part)) for part in rustworkx.connected_components(graph))
    return all(
        rustworkx.is_subgraph_isomorphic(lattice, part, id_order=False, induced=False)
        for part in parts
    )


def _heavy_hex() -> rustworkx.PyGraph:
    """A honeycomb with a qubit on each edge too. rustworkx's own has short loops at its rim."""
    lattice = rustworkx.generators.hexagonal_lattice_graph(_HEXAGONS, _HEXAGONS)
    for first, second in list(lattice.edge_list()):
        lattice.remove_edge(first, second)
        middle = lattice.add_node(None)
        lattice.add_edges_from_no_data([(first, middle), (middle, second)])
    return lattice
