"""A date's value as a sum of functions of one linear form each, which a circuit can add up."""

from typing import NamedTuple

import numpy as np

from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.finance.model import DateModel, Holding
from qcva_pl.finance.positions import Term
from qcva_pl.support.arrays import Floats


class LinearForms(NamedTuple):
    """The factors are ``mean + loadings @ z``, and the terms add up to the net value.

    A net value below ``resolution`` is what rounding leaves of a hedge, and no exposure.
    """

    mean: Floats
    loadings: Floats
    terms: list[Term]
    resolution: float


def linear_forms(case: Case, row: int) -> LinearForms:
    """The terms of the date ``case.dates[row]``, or an error that names what has none."""
    forms, problems = _attempt(case, row)
    if problems:
        raise InputError(
            f"The exposure is no sum of functions of one linear form each: {'; '.join(problems)}."
        )
    return forms


def obstacles(case: Case) -> list[str]:
    """Why some date has no such terms: the reasons of the first that has none, or nothing."""
    attempts = (_attempt(case, row)[1] for row in range(len(case.dates)))
    return next(filter(None, attempts), [])


def _attempt(case: Case, row: int) -> tuple[LinearForms, list[str]]:
    model = DateModel(case, row)
    terms, problems = [], []
    if model.thresholds is not None:
        problems.append("a collateral threshold makes the collateral a function of the whole value")
    if model.default is not None:
        problems.append("wrong_way multiplies the whole exposure by a weight")
    for holding in model.holdings:
        try:
            terms += [
                _on_all_factors(term, holding, len(model.mean)) for term in holding.position.terms()
            ]
        except InputError as error:
            problems.append(str(error))
    return LinearForms(model.mean, model.loadings, terms, model.resolution), problems


def _on_all_factors(term: Term, holding: Holding, factors: int) -> Term:
    """A position's term, with weights over all of the date's factors and with its sign."""
    weights = np.zeros(factors)
    weights[holding.rows] = term.weights
    return Term(weights, lambda form: holding.share[0] * term.value(form))
