"""Write an amplitude estimator of your own, and price a book with it."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import binom

import qcva_pl
from qcva_pl.estimators import Belief, Estimator


@dataclass(frozen=True, kw_only=True)
class GridBayes(Estimator):
    """Bayes' rule on a grid of angles, at powers that deepen as the posterior narrows."""

    name = "grid-bayes"

    points: int = 50_000

    def beliefs(self, run, rng):
        angles = np.linspace(0, np.pi / 2, self.points)
        log_posterior = np.zeros(self.points)
        power = 0
        while True:  # Estimator ends the loop, at epsilon or at a limit.
            for batch in run.sample((power, self.shots)):
                rates = np.sin((2 * batch.power + 1) * angles) ** 2
                log_posterior += binom.logpmf(batch.good, batch.shots, rates)
            mass = np.cumsum(np.exp(log_posterior - log_posterior.max()))
            levels = [self.alpha / 2, 0.5, 1 - self.alpha / 2]
            low, median, high = np.interp(levels, mass / mass[-1], angles)
            yield Belief(np.sin(median) ** 2, (np.sin(low) ** 2, np.sin(high) ** 2))
            deepest = 0.2 / (high - low)
            power = rng.choice(run.powers(0, deepest)[-3:])


counts = np.random.default_rng(0)


def sampler(power, shots):
    """A noiseless device whose amplitude is 0.3."""
    return counts.binomial(shots, np.sin((2 * power + 1) * np.arcsin(0.3**0.5)) ** 2)


estimate = GridBayes(epsilon=1e-3).estimate(sampler, seed=0)
print(estimate)

result = qcva_pl.run(qcva_pl.paper_case(), estimator=GridBayes(epsilon=2e-3, relative=True))
print(result)
