from . import estimators as estimators
from . import finance as finance
from . import hardware as hardware
from . import plots as plots
from . import studies as studies
from . import training as training
from .arithmetic.cost import FaultTolerantCost as FaultTolerantCost
from .circuits.oracle import Oracle as Oracle
from .constructions.encode import encode as encode
from .constructions.encoding import Encoding as Encoding
from .errors import CalibrationError as CalibrationError
from .errors import InputError as InputError
from .errors import QcvaError as QcvaError
from .errors import QcvaWarning as QcvaWarning
from .finance.case import Case as Case
from .finance.monte_carlo import ClassicalResult as ClassicalResult
from .finance.monte_carlo import classical_cva as classical_cva
from .finance.scenarios import Scenarios as Scenarios
from .grids.tables import Tables as Tables
from .inputs import load_case as load_case
from .inputs import load_netting_sets as load_netting_sets
from .inputs import paper_case as paper_case
from .pipeline.fault_tolerant import fault_tolerant_cost as fault_tolerant_cost
from .pipeline.result import Result as Result
from .pipeline.run import run as run
from .pipeline.sensitivities import sensitivities as sensitivities

__version__: str
