"""Credit Valuation Adjustment by quantum amplitude estimation."""

from pathlib import Path
from typing import TYPE_CHECKING

from qcva_pl.support.lazy import lazy_names

__version__ = "0.3.0"

# In a checkout, training/, estimators/ and hardware/ lie beside this folder, not inside it.
if not (Path(__file__).parent / "training").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

if TYPE_CHECKING:
    from qcva_pl.arithmetic.cost import FaultTolerantCost
    from qcva_pl.circuits.oracle import Oracle
    from qcva_pl.constructions.encode import encode
    from qcva_pl.constructions.encoding import Encoding
    from qcva_pl.errors import CalibrationError, InputError, QcvaError, QcvaWarning
    from qcva_pl.finance.case import Case
    from qcva_pl.finance.monte_carlo import ClassicalResult, classical_cva
    from qcva_pl.finance.scenarios import Scenarios
    from qcva_pl.grids.tables import Tables
    from qcva_pl.inputs import load_case, load_netting_sets, paper_case
    from qcva_pl.pipeline.fault_tolerant import fault_tolerant_cost
    from qcva_pl.pipeline.result import Result
    from qcva_pl.pipeline.run import run
    from qcva_pl.pipeline.sensitivities import sensitivities

__all__ = [
    "CalibrationError",
    "Case",
    "ClassicalResult",
    "Encoding",
    "FaultTolerantCost",
    "InputError",
    "Oracle",
    "QcvaError",
    "QcvaWarning",
    "Result",
    "Scenarios",
    "Tables",
    "classical_cva",
    "encode",
    "fault_tolerant_cost",
    "load_case",
    "load_netting_sets",
    "paper_case",
    "run",
    "sensitivities",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "CalibrationError": "errors",
        "Case": "finance.case",
        "ClassicalResult": "finance.monte_carlo",
        "Encoding": "constructions.encoding",
        "FaultTolerantCost": "arithmetic.cost",
        "InputError": "errors",
        "Oracle": "circuits.oracle",
        "QcvaError": "errors",
        "QcvaWarning": "errors",
        "Result": "pipeline.result",
        "Scenarios": "finance.scenarios",
        "Tables": "grids.tables",
        "classical_cva": "finance.monte_carlo",
        "encode": "constructions.encode",
        "fault_tolerant_cost": "pipeline.fault_tolerant",
        "load_case": "inputs",
        "load_netting_sets": "inputs",
        "paper_case": "inputs",
        "run": "pipeline.run",
        "sensitivities": "pipeline.sensitivities",
    },
)
