"""How trained modules, the blocks, make up an oracle.

The first block loads a distribution on the register. Each other one turns an ancilla of its own,
controlled by the register's leading wires. A good shot reads 1 on every ancilla.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pennylane as qml

from qcva_pl.circuits.ansatzes import BornLayers, ChainLayers, SnakeRotation, TreeRotation
from qcva_pl.circuits.multiplexers import FactorLoader, WalshRotation
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats
from qcva_pl.training import CRCA, QCBM
from qcva_pl.training.circuit_module import CircuitModule

DISTRIBUTION, EXPOSURE = "distribution", "exposure"
_STORED_ANSATZES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (BornLayers, ChainLayers, SnakeRotation, TreeRotation, FactorLoader, WalshRotation)
}


def composed(
    blocks: Sequence[Callable[[Sequence[int]], None]], widths: Sequence[int], echo: bool
) -> Oracle:
    """The oracle of quantum functions of ``wires``, the loader first, with these widths."""
    register, *rotations = widths
    ancillas = range(register, register + len(rotations))

    def circuit() -> None:
        blocks[0](range(register))
        for block, width, ancilla in zip(blocks[1:], rotations, ancillas, strict=True):
            block([*range(width - 1), ancilla])

    return Oracle(circuit, wires=ancillas.stop, objective=ancillas, echo=echo)


def oracle_of(modules: Mapping[str, CircuitModule]) -> Oracle:
    """The oracle of the modules at their current weights."""
    blocks = list(modules.values())
    widths = [block.ansatz.width for block in blocks]
    return composed([block.circuit for block in blocks], widths, echo=len(blocks) == 2)


def same_gates(first: Oracle, second: Oracle) -> bool:
    """Whether two oracles have the same gates, at the same angles."""
    return len(first.preparation) == len(second.preparation) and all(
        qml.equal(*pair, check_interface=False, check_trainability=False)
        for pair in zip(first.preparation, second.preparation, strict=True)
    )


def cell_values(outputs: Mapping[str, Any]) -> Any:
    """Each cell's product of the blocks' outputs, from arrays or tensors with any batch axes."""
    cells = outputs[DISTRIBUTION]
    for name, output in outputs.items():
        if name != DISTRIBUTION:
            rows = cells.reshape(*cells.shape[:-1], output.shape[-1], -1) * output[..., None]
            cells = rows.reshape(*rows.shape[:-2], -1)
    return cells


def check_module(name: str, module: object, width: int, source: str) -> CircuitModule:
    """Return ``module`` if it can be the block ``name`` on ``width`` register wires."""
    loads = name == DISTRIBUTION
    kind, argument = (QCBM, "wires") if loads else (CRCA, "controls")
    if not isinstance(module, kind):
        raise InputError(
            f"{source} must be a {kind.__name__}, not {type(module).__name__}. "
            f"{kind.__name__}.from_template makes one from any circuit."
        )
    if (found := module.ansatz.width - (not loads)) != width:
        raise InputError(f"{source} must have {argument} = {width}, not {found}.")
    return module


def exact_twin(name: str, module: CircuitModule, weights: Floats | None = None) -> CircuitModule:
    """A copy with the same gates, free of the shots and noise of the module's own device."""
    kind = QCBM if name == DISTRIBUTION else CRCA
    return kind.from_ansatz(module.ansatz, module.weights if weights is None else weights)


def sample_oracle(module: CircuitModule, echo: bool = False) -> Oracle:
    """The module's gates alone, at fixed weights that make none of them drop out."""
    ansatz = module.ansatz
    weights = np.random.default_rng(0).uniform(0.1, 0.9, ansatz.size).tolist()
    wires = range(ansatz.width)
    return Oracle(lambda: ansatz(weights, wires), wires, wires[-1:], echo=echo)


def gate_layout(module: CircuitModule) -> str:
    """A digest of a module's gates and their wires, whatever its weights."""
    gates = [(gate.name, gate.wires.tolist()) for gate in sample_oracle(module).preparation]
    return hashlib.sha256(repr(gates).encode()).hexdigest()[:16]


def module_documents(modules: Mapping[str, CircuitModule]) -> dict[str, Any]:
    """The modules as plain values; or nothing, if one is a user's own code."""
    if any(type(each.ansatz) not in _STORED_ANSATZES.values() for each in modules.values()):
        return {}
    return {
        name: {
            "ansatz": type(module.ansatz).__name__,
            "shape": asdict(module.ansatz),  # type: ignore[call-overload]
            "weights": module.weights.tolist(),
        }
        for name, module in modules.items()
    }


def restored_modules(documents: Mapping[str, Any]) -> dict[str, CircuitModule]:
    """The modules that ``module_documents`` described."""
    modules: dict[str, CircuitModule] = {}
    for name, document in documents.items():
        kind = _STORED_ANSATZES[checks.choice("ansatz", document["ansatz"], _STORED_ANSATZES)]
        ansatz = kind(**{field: _as_tuples(value) for field, value in document["shape"].items()})
        module = QCBM if name == DISTRIBUTION else CRCA
        modules[name] = module.from_ansatz(ansatz, document["weights"])
    return modules


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
