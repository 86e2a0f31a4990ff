"""Users' own trades, which are written with public names alone."""

import runpy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from qcva_pl import InputError, QcvaWarning, classical_cva, encode
from qcva_pl.finance import Digital, Factor, State, Trade
from qcva_pl.finance.monte_carlo import sampled_cva
from tests.finance.books import RATE, SPOT, VOLATILITY, flat_case
from tests.notices import coarse_dates

EXAMPLES = Path(__file__).parents[2] / "examples"
TWO_SHARES = flat_case([Trade(name, "forward", 0, 1.0) for name in "AB"], correlation=0.7)


@dataclass(frozen=True)
class Custom:
    reads: object
    formula: object
    maturity: float = 1.0

    def factors(self, market, date):
        return self.reads

    def value(self, state):
        return self.formula(state)


def cva(*trades, **fields):
    return classical_cva(replace(TWO_SHARES, trades=trades, **fields), paths=2**13)


def test_the_example_of_a_digital():
    names = runpy.run_path(str(EXAMPLES / "own_trade.py"))
    assert names["result"].cva.reference == pytest.approx(names["built_in"].cva, rel=5e-4)
    assert names["result"].cva.estimate == pytest.approx(names["built_in"].cva, rel=0.01)


def test_the_example_of_an_exchange_option_matches_margrabe():
    names = runpy.run_path(str(EXAMPLES / "exchange_option.py"))
    deviation = np.sqrt(2 * (0.3**2 + 0.2**2 - 2 * 0.6 * 0.3 * 0.2))
    assert names["price"] == pytest.approx(ql.blackFormula(ql.Option.Call, 95, 100, deviation))
    assert names["result"].cva.reference == pytest.approx(names["exact"], rel=3e-4)
    assert names["result"].cva.estimate == pytest.approx(names["exact"], rel=0.01)


@pytest.mark.parametrize(("kind", "sign"), [("digital_call", 1), ("digital_put", -1)])
def test_a_digital_has_its_closed_form(kind, sign):
    digital = Digital("A", kind, 120, 1.0, multiplier=50)
    score = (np.log(SPOT / 120) + RATE) / VOLATILITY - VOLATILITY / 2
    price = 50 * np.exp(-RATE) * norm.cdf(sign * score)
    assert digital.value(State.today(TWO_SHARES.market)) == pytest.approx([price])
    truth = 0.6 * price * (1 - TWO_SHARES.survival(1.0))
    case = replace(TWO_SHARES, trades=[digital])
    assert sampled_cva(case, 2**13).cva == pytest.approx(truth, rel=1e-3)
    assert encode(case).cva == pytest.approx(truth, rel=0.01)


def test_a_trade_may_read_an_earlier_fixing():
    def forward_start(state):
        return np.maximum(state.price("A") / state.price("A", time=0.4) - 1, 0)

    with pytest.warns(QcvaWarning, match="error is unknown.*reads 'A' at 0.4y"):
        found = cva(Custom(["A", Factor("A", 0.4)], forward_start), dates=[1.0])
    exact = ql.blackFormula(ql.Option.Call, 1, np.exp(0.6 * RATE), VOLATILITY * 0.6**0.5)
    assert found.expected_exposure == pytest.approx([exact], rel=1e-3)


@coarse_dates
def test_the_dva_of_an_own_trade_is_the_cva_of_its_opposite():
    own = Custom(["A", "B"], lambda state: state.price("A") - 1.1 * state.price("B"))
    opposite = [Trade("A", "forward", 0, 1.0, "short"), Trade("B", "forward", 0, 1.0, "long", 1.1)]
    found = cva(own, own_credit=TWO_SHARES.credit).dva.cva
    assert found == pytest.approx(cva(*opposite).cva, rel=1e-3)


@coarse_dates
def test_a_subclass_of_an_unknown_type_is_never_priced_as_a_put():
    class Unchecked(Trade):
        def __post_init__(self):
            pass

    class Squared(Trade):
        def value(self, state):
            return state.price(self.asset) ** 2

    with pytest.raises(InputError, match=r"Trade 1.*'barrier'.*Unchecked a value method"):
        cva(Unchecked("A", "barrier", 100, 1.0))
    for kind in ("power", "put"):
        found = cva(Squared("A", kind, 100, 1.0), dates=[1.0]).expected_exposure
        assert found == pytest.approx([SPOT**2 * np.exp(2 * RATE + VOLATILITY**2)], rel=1e-3)


@pytest.mark.parametrize(
    ("trade", "message"),
    [
        (Custom(["C"], None), "Trade 1: a factor that it reads must be one of A, B, not 'C'"),
        (Custom("A", None), "a list of factors"),
        (Custom([Factor("A", -1)], None), "keep past fixings in the trade"),
        (Custom([Factor("A", 0.9)], None), "reads 'A' at 0.9y for its value at 0.5y"),
        (Custom(["A"], lambda state: state.price("B")), "reads the factor 'B'.*does not return"),
        (Custom(["A"], lambda state: state["A"] * np.nan), "Custom.value at 0.5y.*finite"),
        (Custom(["A"], lambda state: state["A"][:2]), "one number for each"),
        (Custom(["A"], lambda state: None), "one number for each"),
        (Custom(["A"], None, maturity=-1), "maturity must be"),
        ("a swap", "'a swap' is no trade"),
    ],
)
def test_a_faulty_trade_gets_a_clear_error(trade, message):
    with pytest.raises(InputError, match=message):
        cva(trade)
