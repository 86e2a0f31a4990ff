"""S₀, built for the couplers of a patch instead of routed onto them.

S₀ flips the sign where every *live* qubit is 0, and at first the oracle's wires are live. Writing
the OR of two live qubits onto a spare one leaves one fewer to test. Those two are then spare in
their turn: they are known to be 0 wherever the qubit with their OR is. A search finds the cheapest
such steps that leave a few neighbours live. Their sign is flipped, and the steps are undone.

A wire that is mostly 0, as the controls are here, is left so while it waits, and does not decay.
"""

import heapq
import math
from collections.abc import Iterator
from functools import cache
from itertools import combinations

from qiskit import QuantumCircuit

from qcva_pl.hardware.compilation.parities import find_network, phase_circuit
from qcva_pl.hardware.compilation.patch import Patch

# For each qubit, _LIVE; or, for a spare one, the mask of live qubits whose being 0 makes it 0.
State = tuple[int, ...]
Step = tuple[str, tuple[int, ...]]
_LIVE = -1
_STEP_GATES = {"or": 3, "move_or": 4, "move": 2, "swap": 3}
# The gates that flip the sign on so many live neighbours.
_FLIP_GATES = {1: 0, 2: 1, 3: 8, 4: 18}
# With no spare qubit, the flip needs a rotation for each of the 2ⁿ − 1 parities.
_WIDEST_FLIP = 7


@cache
def zero_reflection(patch: Patch, work_qubit: int | None) -> QuantumCircuit | None:
    """I − 2|0…0⟩⟨0…0| on all qubits but ``work_qubit``, or None if none was found.

    The circuit is shared between callers, and must not be changed.
    """
    state = tuple(0 if qubit == work_qubit else _LIVE for qubit in range(patch.size))
    steps, state = ((), state) if work_qubit is None else _cheapest_steps(patch, state)
    flip = _flip(patch.among(live := _live(state)))
    if flip is None:
        return None
    gather = QuantumCircuit(patch.size)
    for step in steps:
        _append(gather, *step)
    return gather.compose(flip, live).compose(gather.inverse())


def _cheapest_steps(patch: Patch, start: State) -> tuple[tuple[Step, ...], State]:
    """A best-first search. On wide patches it is greedier, to stay quick."""
    each_live, spans = (7 if patch.size <= 8 else 12), patch.spans.tolist()
    queue: list[tuple[float, bool, int, tuple[Step, ...], State]] = [(0, True, 0, (), start)]
    seen = set()
    while True:
        _, unfinished, gates, steps, state = heapq.heappop(queue)
        if not unfinished:
            return steps, state
        if state in seen:
            continue
        seen.add(state)
        live = _live(state)
        if len(live) in _FLIP_GATES and spans[_mask(live)] == len(live):
            heapq.heappush(queue, (gates + _FLIP_GATES[len(live)], False, gates, steps, state))
        for step, after in _steps(patch, state, live):
            if after not in seen:
                total, left = gates + 2 * _STEP_GATES[step[0]], _live(after)
                guess = each_live * (len(left) - 2) + 2 * (spans[_mask(left)] - len(left))
                heapq.heappush(queue, (total + guess, True, total, (*steps, step), after))


def _steps(patch: Patch, state: State, live: list[int]) -> Iterator[tuple[Step, State]]:
    for spare, condition in enumerate(state):
        if condition == _LIVE:
            continue
        free = {qubit for qubit in live if not condition >> qubit & 1}
        near = [qubit for qubit in patch.neighbours[spare] if qubit in free]
        for pair in combinations(near, 2):
            yield ("or", (*pair, spare)), _after_merge(state, pair, spare)
        for qubit in near:
            moved = list(_after_merge(state, (qubit,), spare))
            moved[qubit] = condition
            yield ("move", (qubit, spare)), tuple(moved)
            for beyond in free.intersection(patch.neighbours[qubit]):
                after = _after_merge(tuple(moved), (spare, beyond), qubit)
                yield ("move_or", (spare, beyond, qubit)), after
    for first, second in patch.edges:
        order = list(range(patch.size))
        order[first], order[second] = second, first
        both = _mask([first, second])
        swapped = tuple(
            known ^ both if (known & both).bit_count() == 1 else known
            for known in map(state.__getitem__, order)
        )
        yield ("swap", (first, second)), swapped


def _after_merge(state: State, sources: tuple[int, ...], target: int) -> State:
    """The state once ``target`` stands for the live qubits ``sources``."""
    gone, implied = _mask(sources), state[target] | 1 << target
    after = [
        known & ~gone | implied if known != _LIVE and known & gone else known for known in state
    ]
    for source in sources:
        after[source] = implied
    after[target] = _LIVE
    return tuple(after)


def _append(circuit: QuantumCircuit, name: str, qubits: tuple[int, ...]) -> None:
    if name == "swap":
        circuit.swap(*qubits)
    elif name == "move":
        circuit.cx(*qubits)
        circuit.cx(*qubits[::-1])
    else:
        # The target turns by π unless both controls are 0. The phases are undone later.
        first, second, target = qubits
        if name == "move_or":
            # The target still holds the first control. Once that is copied, one CZ can both clear
            # the target and give it its first turn.
            circuit.cx(target, first)
        eighths = (-3, 1, -1, 3) if name == "move_or" else (-1, -1, -1, 3)
        for turn, control in zip(eighths, (first, second, first, None), strict=True):
            circuit.ry(turn * math.pi / 4, target)
            if control is not None:
                circuit.cz(control, target)


@cache
def _flip(patch: Patch) -> QuantumCircuit | None:
    """The reflection on every qubit of a patch, with none to spare."""
    if patch.size <= 2:
        circuit = QuantumCircuit(patch.size)
        circuit.z(circuit.qubits)
        for edge in patch.edges:
            circuit.cz(*edge)
        return circuit
    if patch.size > _WIDEST_FLIP:
        return None
    angles = dict.fromkeys(range(1, 2**patch.size), -2 * math.pi / 2**patch.size)
    network = find_network(patch, list(angles), range(patch.size), beam=6000 >> patch.size)
    return network and phase_circuit(network, angles)[0]


def _live(state: State) -> list[int]:
    return [qubit for qubit, known in enumerate(state) if known == _LIVE]


def _mask(qubits: list[int] | tuple[int, ...]) -> int:
    return sum(1 << qubit for qubit in qubits)
