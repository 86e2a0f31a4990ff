"""A user's trade whose attributes have addresses, no fixed order, a cache and a cycle."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from qcva_pl import paper_case


class OwnTrade:
    maturity = 0.5

    def __init__(self, size, cap=math.inf):
        self.payoff = lambda price: np.minimum(size * price, cap)
        self.weights, self.tags = np.array([size]), {"a", "b", "c", "d"}
        self.token, self.parent = object(), self

    @cached_property
    def doubled(self):
        return 2 * self.weights[0]

    def factors(self, market, date):
        return ["SMI"]

    def value(self, state):
        return self.payoff(state.price("SMI"))


def case_with(trade):
    return replace(paper_case(), trades=[trade])
