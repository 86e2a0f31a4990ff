import tracemalloc

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from qcva_pl.finance import Trade
from qcva_pl.finance.monte_carlo import classical_cva, sampled_cva
from qcva_pl.inputs import paper_case
from tests.finance.books import RATE, SPOT, VOLATILITY, flat_case
from tests.notices import coarse_dates


def black_call(strike, deviation, forward=SPOT):
    return ql.blackFormula(ql.Option.Call, strike, forward, deviation)


def cva_of_martingale(case, value_today):
    """The CVA where the discounted expected exposure at each date is known."""
    return 0.6 * np.sum(value_today * case.survival.default_probabilities(case.dates))


def long_call(strike, volatility=VOLATILITY):
    case = flat_case([Trade("A", "call", strike, 1.0)], volatility=volatility)
    return case, cva_of_martingale(case, black_call(strike * np.exp(-RATE), volatility))


def hedged_forwards(correlation):
    """Long one asset and short its twin: the exposure is Margrabe's exchange option."""
    trades = [Trade("A", "forward", 90, 1.0), Trade("B", "forward", 90, 1.0, "short")]
    case = flat_case(trades, correlation=correlation)
    deviations = VOLATILITY * np.sqrt(2 * (1 - correlation) * np.array(case.dates))
    return case, cva_of_martingale(case, np.array([black_call(SPOT, d) for d in deviations]))


def call_spread(low, high):
    case = flat_case([Trade("A", "call", low, 1.0), Trade("A", "call", high, 1.0, "short")])
    return case, long_call(low)[1] - long_call(high)[1]


def many_calls(assets):
    case = flat_case([Trade(f"A{i}", "call", 120, 1.0) for i in range(assets)], correlation=0.3)
    return case, assets * long_call(120)[1]


def test_the_papers_book_has_the_value_that_its_equations_give():
    result = classical_cva(paper_case())
    assert result.cva == pytest.approx(1.06249, abs=5e-6 + 3 * result.std_error)
    assert result.std_error < 2e-5
    assert result.expected_exposure == pytest.approx([4603.0, 4652.4, 0, 0], abs=0.15)
    assert result.contributions.sum() == pytest.approx(result.cva)


@pytest.mark.parametrize(
    "book",
    [
        pytest.param(long_call(100), id="at the money"),
        pytest.param(long_call(400), id="far out of the money"),
        pytest.param(long_call(100, volatility=1.5), id="wild"),
        pytest.param(hedged_forwards(0.9999), id="hedged"),
        pytest.param(call_spread(150, 151), id="narrow spread"),
        pytest.param(many_calls(8), id="eight assets"),
    ],
)
def test_the_standard_error_is_honest(book):
    case, truth = book
    results = [sampled_cva(case, paths=2**12, seed=seed) for seed in range(40)]
    scores = np.array([(result.cva - truth) / result.std_error for result in results])
    # With 16 replicates these follow Student's t, whose deviation is 1.07.
    assert 0.6 < np.sqrt(np.mean(scores**2)) < 1.7
    assert max(result.std_error for result in results) < 0.02 * truth


@pytest.mark.parametrize(
    "trades",
    [
        [Trade("A", "call", 100, 1.0, "short")],
        [
            Trade("A", "call", 90, 1),
            Trade("A", "put", 90, 1, "short"),
            Trade("A", "forward", 90, 1, "short"),
        ],
    ],
)
def test_a_book_that_is_never_in_the_money_has_no_cva(trades):
    result = classical_cva(flat_case(trades), paths=2**10)
    assert (result.cva, result.std_error) == (0, 0)


@pytest.mark.parametrize("quantile", [0.95, 0.999])
def test_the_pfe_of_a_share_is_its_lognormal_quantile(quantile):
    case = flat_case([Trade("A", "forward", 0, 1.0)], dates=(1.0,))
    found = classical_cva(case, quantile=quantile).potential_future_exposure
    level = norm.cdf(np.log(found / SPOT), RATE - VOLATILITY**2 / 2, VOLATILITY)
    # Each replicate has one point in each of 4,096 equally likely strata.
    assert level == pytest.approx([quantile], abs=1 / 4096)


def test_the_seed_fixes_the_result():
    first, again, other = (classical_cva(paper_case(), paths=256, seed=s).cva for s in (1, 1, 2))
    assert first == again != other


@coarse_dates
def test_memory_is_bounded():
    case = flat_case([Trade("A", "forward", 100, 1.0)], dates=(1.0,))
    tracemalloc.start()
    classical_cva(case, paths=2**23)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2**23 / 2, "less than half of one float a path"


def test_a_result_shows_its_profile_as_text_and_as_html():
    result = classical_cva(paper_case(), paths=2**12)
    for shown in (str(result), result._repr_html_()):
        assert f"{result.expected_exposure[0]:,.2f}" in shown
        assert "PFE 95%" in shown
