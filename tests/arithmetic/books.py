"""Books that strain the arithmetic construction."""

from dataclasses import replace

from qcva_pl.finance import (
    Currency,
    Digital,
    DiscountCurve,
    HullWhite,
    Leg,
    Market,
    Schedule,
    Swap,
    Swaption,
    Trade,
)
from qcva_pl.finance import VolatilityCurve as Volatility
from tests.finance.books import flat_case

ONE_CALL = flat_case([Trade("A", "call", 100, 1.0)])


def rates_case(trades, dates):
    dollar = Currency(
        "USD", 0.9, Volatility.flat(0.12), DiscountCurve.flat(0.04), HullWhite(0.05, 0.012)
    )
    correlations = (("EUR rate", "USD rate", 0.5), ("USD rate", "USD", -0.3))
    market = Market(
        (), (), DiscountCurve.flat(0.025), "EUR", HullWhite(0.03, 0.01), (dollar,), correlations
    )
    return replace(ONE_CALL, market=market, trades=trades, dates=dates)


SWAPS = [Swap("payer", 1e6, 0.026, 0, 5, 1, 0.5), Swap("receiver", 1.4e6, 0.024, 0, 3, 1, 0.25)]
FX_FORWARDS = [
    Trade("USD", "forward", 0.86, 3.0, "long", 1e6),
    Trade("USD", "forward", 0.88, 2.0, "short", 8e5),
]
LATE = Schedule.regular(0, 3, 1).lagged(payment_lag=2)
LEGS = [
    Leg("pay", (2.7e6, 1.8e6, 0.9e6), LATE, 0.025, exchange_notional=True),
    Leg("receive", (3e6, 2e6, 1e6), LATE, None, "USD", "overnight", exchange_notional=True),
]
PHYSICAL = Swaption("payer", 1e6, 0.025, 1, 4, 1, 0.5, settlement="physical")
HARD = {
    "overnight legs and a swaption yet to deliver": rates_case([*LEGS, PHYSICAL], (0.4, 0.9)),
    "swaps between resets": rates_case(SWAPS, (0.6, 1.35, 2.9, 4.2)),
    "FX forwards and a foreign swap": rates_case(
        [*FX_FORWARDS, Swap("payer", 1e6, 0.04, 0, 3, 1, 0.5, "USD")], (0.7, 1.9)
    ),
    "tails five deviations out": flat_case(
        [Trade("A", "call", 350, 1.0), Trade("B", "put", 28, 1.0, multiplier=10)], correlation=0.3
    ),
    "a hedge by a near twin": flat_case(
        [Trade("A", "forward", 100, 1.0), Trade("B", "forward", 100, 1.0, "short")],
        correlation=0.999,
    ),
    "exposure only where all assets rise": flat_case(
        [Trade(name, "forward", 180, 1.0) for name in "ABC"], dates=(1.0,)
    ),
    "a volatility of 150%": flat_case(
        [Trade("A", "call", 100, 3.0), Trade("B", "call", 100, 3.0, "short")], (3.0,), 0.5, 1.5
    ),
    "digitals at expiry": flat_case(
        [Digital("A", "digital_call", 120, 1.0), Digital("B", "digital_put", 90, 1.0, "short")]
    ),
    "no volatility": flat_case([Trade("A", "call", 90, 1.0)], volatility=0.0),
}
