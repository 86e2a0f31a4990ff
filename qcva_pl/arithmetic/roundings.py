"""The error budget of the roundings.

Each rounding is added to those before it, on the same sample, and its error is the change that it
makes. The Monte Carlo reference is never looked at.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from qcva_pl.arithmetic.integrand import Points
from qcva_pl.support.arrays import Floats


@dataclass
class Roundings:
    """The bits chosen so far, with their errors, and the sample's probabilities after them.

    Args:
        points: The sample.
        probabilities: The objective's probability at each point.
        budget: The relative error still unspent.
        claims: The roundings still to come.
    """

    points: Points
    probabilities: Floats
    budget: float
    claims: dict[str, int]
    bits: dict[str, int] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.amplitude = float(self.probabilities.mean())
        # The probabilities with the drivers on their nodes, and nothing else rounded yet.
        self.on_nodes = self.probabilities

    @property
    def cellwise_error(self) -> float:
        """The roundings after the drivers', with no credit for errors that cancel."""
        return float(np.abs(self.probabilities - self.on_nodes).mean() / self.amplitude)

    def error(self, probabilities: Floats) -> float:
        """The relative change in the mean, plus two standard errors.

        Errors of either sign can cancel by luck, even on a single node. Their second-order effect
        cannot, so the result is at least a quarter of the square of their mean size.
        """
        changes = (probabilities - self.probabilities) / self.amplitude
        bias, std_error = self.points.mean(changes)
        return max(abs(bias) + 2 * std_error, float(np.abs(changes).mean()) ** 2 / 4)

    def allowance(self, name: str) -> float:
        """The error that this rounding may make."""
        return self.budget * self.claims[name] / sum(self.claims.values())

    def fewest(
        self, name: str, rounded: Callable[[int], Floats], options: range, guess: int
    ) -> int:
        """The first option that keeps to the allowance, or else the last, found from a guess."""
        fits = cache(lambda option: self.error(rounded(option)) <= self.allowance(name))
        option = min(max(guess, options[0]), options[-1])
        while option < options[-1] and not fits(option):
            option += 1
        while option > options[0] and fits(option) and fits(option - 1):
            option -= 1
        return option

    def choose(
        self, name: str, rounded: Callable[[int], Floats], options: range, guess: int
    ) -> int:
        """Accept the fewest bits that will do."""
        self.bits[name] = self.fewest(name, rounded, options, guess)
        self.accept(name, rounded(self.bits[name]))
        return self.bits[name]

    def accept(self, name: str, probabilities: Floats) -> None:
        """Record a rounding's error, and measure later ones from here."""
        error, allowance = self.error(probabilities), self.allowance(name)
        # Once the tolerance is lost, finer registers after a coarse one would only add wires.
        self.budget = self.budget - error if error <= allowance else max(self.budget, error)
        self.errors[name], self.probabilities = error, probabilities
        del self.claims[name]
