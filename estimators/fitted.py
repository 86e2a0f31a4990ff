"""The constants that were fitted to simulations. ``benchmarks/fit_constants.py`` gives them."""

from typing import NamedTuple


class Fitted(NamedTuple):
    """What SelfCalibrating takes from simulated devices.

    Attributes:
        inefficiency: A run's error over ``least_angle_std``: the price of learning the noise, of
            the shallow jobs and of the references, less what the checks give back.
        lag: The phase by which checked counts trail the law, over a step's loss times cot 2θ.
        reference_correlation: Between the coherent shifts of a circuit and of its reference.
    """

    inefficiency: float
    lag: float
    reference_correlation: float


FITTED = Fitted(inefficiency=1.2, lag=0.07, reference_correlation=0.6)
