"""The whole pipeline: case, tables, oracle, counts, CVA."""

from collections.abc import Sequence
from os import PathLike

from qcva_pl.constructions.settings import DEFAULT_MAX_QUBITS, DEFAULT_TOLERANCE, Settings
from qcva_pl.estimators import Estimator
from qcva_pl.finance.case import Case
from qcva_pl.grids.tables import Tables
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.devices import AnyDevice, checked_device
from qcva_pl.inputs import paper_case
from qcva_pl.pipeline.estimation import EstimatorChoice
from qcva_pl.pipeline.pricing import Pricing
from qcva_pl.pipeline.result import Result
from qcva_pl.pipeline.workspace import Workspace


def run(
    book: Case | Tables | None = None,
    *,
    preset: str | None = None,
    loss: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    qubits: int | Sequence[int] | None = None,
    terms: int | None = None,
    max_qubits: int = DEFAULT_MAX_QUBITS,
    estimator: str | Estimator | None = None,
    epsilon: float | None = None,
    alpha: float | None = None,
    shots: int | None = None,
    max_queries: int | None = None,
    max_power: int | None = None,
    max_shots: int | None = None,
    device: AnyDevice | None = None,
    backend: str | IBMDevice | None = None,
    out: str | PathLike[str] | None = None,
    yes: bool = False,
    seed: int = 0,
    progress: bool = False,
) -> Result:
    """Price a netting set by amplitude estimation, and account for the error.

    Args:
        book: A case or ready tables. The default is the paper's netting set.
        preset, loss, tolerance, qubits, terms, max_qubits: As for ``encode``.
        estimator: An estimator, or the name of one. The default is CABIQAE, or on a noisy
            device the self-calibrating one.
        epsilon: The interval's half-width, as a fraction of the CVA. By default it follows from
            ``tolerance``.
        alpha, shots, max_queries, max_power, max_shots: Override the estimator's own. The last
            three are hard limits.
        device: A PennyLane device, or its name. The default is ``default.qubit``.
        backend: In place of a device, an IBM processor such as ``"ibm_fez"``, a local noise model
            such as ``"fake_fez"``, or an ``IBMDevice`` that carries further options.
        out: A run folder for the case, the trained oracle, every count and the result. The same
            call resumes from it. A run on a real processor makes one if none is named.
        yes: Send jobs to a real processor without showing the plan and asking.
        seed: The same seed gives the same result.
        progress: Show progress bars on standard error.
    """
    book = paper_case() if book is None else book
    settings = Settings(preset, loss, tolerance, qubits, terms, max_qubits, seed)
    choice = EstimatorChoice(
        estimator, tolerance, epsilon, alpha, shots, max_queries, max_power, max_shots
    )
    workspace = Workspace(checked_device(device, backend), out, yes)
    return Pricing(book, settings, choice, workspace, progress).result()
