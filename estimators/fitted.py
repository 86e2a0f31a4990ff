"""The constants that were fitted to simulations. ``benchmarks/fit_constants.py`` gives them."""

from typing import NamedTuple


class Fitted(NamedTuple):
    """What SelfCalibrating takes from simulated devices.

    Attributes:
        inefficiency: A run's error over ``least_angle_std``: the price of learning the noise, of
            the shallow jobs and of the references, less what the checks give back.
        incoherent_shift: The standard deviation of the shift of θ that a processor's calibrated
            noise leaves, over the loss of contrast in a Grover step.
        reference_correlation: Between the coherent shifts of a circuit and of its reference.
    """

    inefficiency: float
    incoherent_shift: float
    reference_correlation: float


FITTED = Fitted(inefficiency=1.3, incoherent_shift=0.003, reference_correlation=0.87)
