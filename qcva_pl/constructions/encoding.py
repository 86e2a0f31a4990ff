"""A trained oracle, with all that is needed to turn its amplitude into a CVA."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.grids.tables import Tables
from qcva_pl.support.arrays import Floats
from qcva_pl.support.files import reading_json, write_json

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class BlockFit:
    """One trained circuit: its targets and outputs by basis state, and its loss at each step."""

    target: Floats
    fitted: Floats
    history: Floats


@dataclass(frozen=True)
class Choices:
    """How an oracle was built. A choice that its construction does not have is None.

    ``qubits`` lists each market axis: an asset on the paper's grid, a driver on the default one.
    ``grid_error_estimate`` comes from finer grids, not from the reference.
    """

    preset: str
    loss: str
    qubits: tuple[int, ...]
    time_qubits: int
    terms: int | None = None
    grid_error_estimate: float | None = None


@dataclass(frozen=True, eq=False)
class Encoding:
    """An oracle whose amplitude, times ``scale``, approximates the CVA of ``tables``.

    ``blocks`` holds the fit of "distribution" and "exposure", and in the paper's construction of
    "discount" and "default". It is empty where no cell has any loss, and ``scale`` is then 0.
    """

    tables: Tables
    oracle: Oracle
    scale: float
    cellwise_error: float
    choices: Choices
    blocks: dict[str, BlockFit]

    @classmethod
    def of_no_loss(cls, tables: Tables, preset: str, loss: str) -> "Encoding":
        """For tables whose CVA is zero: there is nothing to train or to estimate."""
        oracle = Oracle(lambda: None, wires=1, objective=[0])
        return cls(tables, oracle, 0.0, 0.0, Choices(preset, loss, (), 0), {})

    @property
    def cva(self) -> float:
        """The CVA that the oracle holds, by exact simulation."""
        return self.scale * self.oracle.exact_amplitude()

    def save(self, folder: Path) -> None:
        """Write oracle.json and then encoding.json, whose presence marks the pair complete."""
        self.oracle.save(folder / "oracle.json")
        document = {
            "scale": self.scale,
            "cellwise_error": self.cellwise_error,
            "choices": asdict(self.choices),
            "tables": listed(self.tables),
            "blocks": {name: listed(block) for name, block in self.blocks.items()},
        }
        write_json(folder / "encoding.json", FORMAT_VERSION, document)

    @classmethod
    def load(cls, folder: Path) -> "Encoding":
        """Read what ``save`` wrote."""
        oracle = Oracle.load(folder / "oracle.json")
        with reading_json(folder / "encoding.json", FORMAT_VERSION) as document:
            choices = document["choices"]
            return cls(
                Tables(**document["tables"]),
                oracle,
                float(document["scale"]),
                float(document["cellwise_error"]),
                Choices(**choices | {"qubits": tuple(choices["qubits"])}),
                {
                    name: BlockFit(**{key: np.array(values) for key, values in block.items()})
                    for name, block in dict(document["blocks"]).items()
                },
            )


def cellwise_error(encoded: Floats, tabulated: Floats) -> float:
    """Σ|encoded − tabulated| / Σ tabulated, over the cells' contributions."""
    return float(np.abs(encoded - tabulated).sum() / tabulated.sum())


def listed(record: Tables | BlockFit) -> dict[str, Any]:
    """A record of arrays as plain values for JSON."""
    return {name: np.asarray(value).tolist() for name, value in vars(record).items()}
