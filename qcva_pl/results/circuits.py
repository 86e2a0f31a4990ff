"""The size and the fit of an encoding's circuits."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import torch

from qcva_pl.constructions.encode import construction_named
from qcva_pl.constructions.encoding import Encoding, largest_part
from qcva_pl.training import kl_divergence


@dataclass(frozen=True)
class CircuitSize:
    """The size of a run's circuit, or of the largest if there are several.

    Attributes:
        qubits: All of its wires, ancillas and the work wire included.
        register_qubits: Its time and market qubits.
        cnots_a: The two-qubit gates in A.
        cnots_q: The two-qubit gates in one Grover step, reflections included.
        parts: The number of circuits.
    """

    qubits: int
    register_qubits: int
    cnots_a: int
    cnots_q: int
    parts: int

    @classmethod
    def of(cls, encoding: Encoding) -> "CircuitSize":
        largest = largest_part(encoding.parts)
        register = largest.choices.time_qubits + sum(largest.choices.qubits)
        oracle = largest.oracle
        return cls(len(oracle.all_wires), register, *oracle.cnots(), len(encoding.parts))


def part_document(part: Encoding) -> dict[str, Any]:
    """One circuit's dates, size and own errors."""
    size = asdict(CircuitSize.of(part))
    del size["parts"]
    return {
        "dates": part.grid.dates[part.grid.contributions > 0].tolist(),
        **size,
        "terms": part.choices.terms,
        "grid_error_estimate": part.choices.grid_error_estimate,
        "cellwise": part.cellwise_error,
    }


def forecast_document(encoding: Encoding) -> dict[str, Any] | None:
    """The errors that the planner expects, if it chose the circuits."""
    if (forecast := encoding.forecast) is None:
        return None
    return asdict(forecast) | {"shares": list(forecast.shares), "total": forecast.total}


def training_document(encoding: Encoding) -> dict[str, float | None]:
    """The paper's two measures of fit. A construction that trains nothing has neither."""
    if not encoding.blocks:
        return dict.fromkeys(("qcbm_kl", "exposure_mse"), None if encoding.scale else 0.0)
    loaded, exposure = encoding.blocks["distribution"], encoding.blocks["exposure"]
    divergence = kl_divergence(torch.tensor(loaded.fitted), torch.tensor(loaded.target))
    # The paper's loss counts every cell. The shallow CRCA is free on cells that never occur.
    counted = (loaded.target > 0) | construction_named(encoding.choices.preset).holds_empty_cells
    return {
        "qcbm_kl": max(float(divergence), 0.0),
        "exposure_mse": float(np.mean((exposure.fitted - exposure.target)[counted] ** 2)),
    }
