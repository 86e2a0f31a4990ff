"""The paper's supervised contrast calibration, power by power."""

import numpy as np
import pandas as pd

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError
from qcva_pl.estimators import Contrast, supervised_calibration
from qcva_pl.hardware import Recording


def contrast_calibration(
    recording: Recording, subject: Oracle | float, *, floor: float = 0.5, fit_floor: bool = False
) -> pd.DataFrame:
    """Fit the contrast of a recording by the paper's supervised calibration.

    The contrast is the share of the ideal signal that noise leaves at a Grover power. Measuring
    it this way needs the true amplitude.

    Args:
        recording: Counts at several powers, from ``Recording.load``.
        subject: The oracle that was recorded, or its true amplitude.
        floor: The share of good shots once noise has erased the state.
        fit_floor: Fit that share too.

    Returns:
        A row for each ``power``: the recorded ``rate``, the ``ideal`` and ``model`` rates, the
        measured ``contrast`` with its ``std_error``, whether it was ``used``, and the ``fitted``
        contrast. Every row repeats ``c0``, ``tau``, their errors, ``floor`` and ``r_squared``.

    Raises:
        CalibrationError: If the counts do not follow the model of a decaying contrast.
    """
    if not isinstance(recording, Recording):
        raise InputError(f"recording must be a Recording, from Recording.load, not {recording!r}.")
    amplitude = subject.exact_amplitude() if isinstance(subject, Oracle) else subject
    fit = supervised_calibration(
        recording.rounds, amplitude, floor=floor, fit_floor=fit_floor, readout=recording.readout
    )
    points = pd.DataFrame(fit.points)
    powers = np.array(points["power"])
    return points.assign(
        fitted=fit.contrast.at(powers),
        rate=points["power"].map(recording.rates),
        ideal=Contrast().probability(amplitude, powers),
        model=fit.contrast.probability(amplitude, powers),
        c0=fit.contrast.c0,
        c0_std_error=fit.c0_std_error,
        tau=fit.contrast.tau,
        tau_std_error=fit.tau_std_error,
        floor=fit.contrast.floor,
        r_squared=fit.r_squared,
        source=recording.source,
    )
