"""Amplitude estimators that work from counts alone.

A sampler is any callable ``(power, shots) -> good``. It may also have:

- ``powers``: the only Grover powers that it can run;
- ``sample_batch(requests) -> counts``: several ``(power, shots)`` in one job;
- ``noisy``: True if the counts come from faulty gates;
- ``expected_contrast``: the ``Contrast`` that the device's calibration predicts;
- ``keeps_signal``: True if, with no calibration, the circuit is known to survive the noise;
- ``noise_epoch``: a number that rises whenever the circuit moves to other qubits;
- ``round_shots(requests) -> shots``: the shot counts, no larger, that fit into one job;
- ``checks``, ``has_reference`` and ``sample_requests``: for circuits that read every wire, as
  ``DeviceSampler`` describes;
- ``source``: a label, which is copied to the estimate;
- ``recorded_powers``: the powers that it has data for, if it extrapolates to others.
"""

from qcva_pl.estimators.bae import BAE
from qcva_pl.estimators.base import Estimator
from qcva_pl.estimators.bayesian_iterative import BIQAE, CABIQAE
from qcva_pl.estimators.calibration import Calibration, Readout, supervised_calibration
from qcva_pl.estimators.contrast import Contrast
from qcva_pl.estimators.frequentist import IQAE, DirectSampling
from qcva_pl.estimators.mlae import MLAE
from qcva_pl.estimators.result import Belief, Estimate, Round, Step
from qcva_pl.estimators.run import Run
from qcva_pl.estimators.self_calibrating import SelfCalibrating

__all__ = [
    "BAE",
    "BIQAE",
    "CABIQAE",
    "IQAE",
    "MLAE",
    "Belief",
    "Calibration",
    "Contrast",
    "DirectSampling",
    "Estimate",
    "Estimator",
    "Readout",
    "Round",
    "Run",
    "SelfCalibrating",
    "Step",
    "supervised_calibration",
]
