"""The closed forms that stand in for qubits, and the grids that rest on them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import lognorm, norm

from qcva_pl import paper_case
from qcva_pl.finance import Trade
from qcva_pl.finance.model import DateModel
from qcva_pl.finance.monte_carlo import sampled_cva
from qcva_pl.grids.averaging import Averaging
from qcva_pl.grids.driver_grid import candidate_grids
from qcva_pl.grids.positive_parts import (
    beyond_collateral,
    normal_positive_part,
    skewed_positive_part,
)
from qcva_pl.grids.refinement import Refinement
from qcva_pl.studies import random_case
from tests.finance.books import flat_case
from tests.finance.test_own_trades import TWO_SHARES, Custom
from tests.notices import coarse_dates

SCORES = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
AMOUNTS = st.sampled_from([0.0, 0.3, 1.0, 4.0])


@given(
    st.tuples(st.floats(-3, 3), st.floats(-3, 3)),
    st.tuples(st.floats(-2, 2), AMOUNTS, AMOUNTS),
    st.tuples(AMOUNTS, AMOUNTS | st.just(1e15)),
)
def test_the_mean_beyond_collateral_matches_quadrature(mean, spreads, thresholds):
    (slope, own, deviation), (low, high) = spreads, thresholds
    covariance = np.array(
        [[slope**2 + own**2, slope * deviation], [slope * deviation, deviation**2]]
    )
    centre = mean[0] + slope * SCORES + np.clip(mean[1] + deviation * SCORES, -low, high)
    found = beyond_collateral(np.array(mean)[:, None], covariance[..., None], (-low, high))
    assert found == pytest.approx([normal_positive_part(centre, own**2).mean()], abs=2e-4)


@given(st.floats(0.01, 0.6), st.floats(0.0, 2.0), st.sampled_from([1, -1]))
def test_three_moments_are_exact_for_a_shifted_lognormal(deviation, strike, sign):
    mean, variance, skewness = lognorm(deviation).stats("mvs")
    found = skewed_positive_part(
        *np.array([[sign * (mean - strike)], [variance], [sign * skewness]])
    )
    exact = np.maximum(sign * (np.exp(deviation * SCORES) - strike), 0).mean()
    assert found == pytest.approx([exact], abs=2e-4)


def test_averaging_sees_each_factor_of_a_trade_and_their_cross_term():
    def value(state):
        first, second = state["A"] - 4.6, state["B"] - 4.6
        return first - second + 0.3 * first * second

    model = DateModel(replace(TWO_SHARES, trades=[Custom(["A", "B"], value)]), 1)
    node = np.full((2, 1), 4.6)
    assert model.gradient(node)[:, 0] == pytest.approx([1, -1])
    moves = model.loadings @ np.random.default_rng(0).standard_normal((2, 500_000))
    sampled = model.exposure(node + np.hstack([moves, -moves])).mean()
    found = Averaging(model, model.loadings, skewed=True)(node)[0]
    assert found == pytest.approx([sampled], rel=5e-3)


@coarse_dates
@pytest.mark.parametrize("kind", ["options", "swaps", "fx", "collateral", "wrong-way"])
@pytest.mark.parametrize("seed", [20, 21, 22])
def test_averaged_grids_reach_their_budget_and_know_their_error(kind, seed):
    case = replace(random_case(seed, kind=kind, dates=3), own_credit=None)
    truth = sampled_cva(case, paths=2**15)
    errors = []
    for grid in candidate_grids(case, averaged=True):
        refinement = Refinement(grid)
        allocation = refinement.cheapest(5e-3, 7)
        errors.append(abs(grid.tables(allocation).cva - truth.cva))
        assert errors[-1] <= refinement.absolute_error(allocation) + 3 * truth.std_error
    assert min(errors) <= 6e-3 * truth.cva


def test_a_restricted_grid_holds_its_own_dates_and_ignores_spare_directions():
    grid = candidate_grids(random_case(0, kind="fx", dates=4))[0]
    whole = grid.tables((3, 1)).contributions.sum(axis=1)
    alone = grid.restricted([2])
    assert alone.tables((3, 1)).contributions.sum(axis=1) == pytest.approx(whole * [0, 0, 1, 0])
    assert alone.losses((3, 1)) == pytest.approx(whole[2:3])
    assert alone.tables((3, 1, *[0] * alone.directions, 2)).cva == pytest.approx(whole[2])


def test_the_plain_exposure_has_no_importance_weight():
    legs = [Trade("A", "call", 150, 1.0), Trade("A", "call", 160, 1.0, "short")]
    tables = candidate_grids(flat_case(legs, dates=(1.0,)))[0].tables((5,))
    assert tables.plain_exposure.max() == pytest.approx(10)
    assert tables.exposure.max() < 5
    assert replace(tables, plain_exposure=None).cva == tables.cva
    other = replace(tables, probability=[[0.5, 0.5]], exposure=[[0, 4]])
    assert (other.plain_exposure, other.nodes, other.node_labels) == (None, None, ())


def test_a_frozen_grid_of_the_same_case_is_the_same_grid():
    grid = candidate_grids(paper_case())[0]
    frozen = grid.for_case(paper_case()).tables((3, 2))
    assert frozen.exposure == pytest.approx(grid.tables((3, 2)).exposure, abs=1e-6)
