from . import estimators as estimators
from . import finance as finance
from . import hardware as hardware
from . import plots as plots
from . import studies as studies
from . import training as training
from .arithmetic.cost import FaultTolerantCost
from .circuits.oracle import Oracle
from .constructions.encode import encode
from .constructions.encoding import Encoding
from .errors import CalibrationError, InputError, QcvaError, QcvaWarning
from .finance.case import Case
from .finance.monte_carlo import ClassicalResult, classical_cva
from .finance.scenarios import Scenarios
from .grids.tables import Tables
from .inputs import load_case, load_netting_sets, paper_case
from .pipeline.fault_tolerant import fault_tolerant_cost
from .pipeline.result import Result
from .pipeline.run import run
from .pipeline.sensitivities import sensitivities

__version__: str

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
