"""Automatic dates against the CVA in continuous time.

    python benchmarks/dates.py [GROUP ...] [--quantum] [--backend fake_marrakesh]

The limit owes nothing to the rule that it judges. It cuts the time at every payment and margin
call, and then into pieces of at most 1/256 of the horizon, and prices each piece at its middle by
Monte Carlo. A book with more than 3,000 such cuts gets a random date in each of 3,000 equal pieces.
"""

import argparse
import time
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from many_swaps import book as many_swaps

import qcva_pl
from qcva_pl.finance import (
    AutomaticDates,
    Collateral,
    CreditQuotes,
    Digital,
    FlatHazard,
    Swap,
    Trade,
    WrongWay,
)
from qcva_pl.finance.periods import Periods
from qcva_pl.studies import random_case

ROOT = Path(__file__).parents[1]
PIECES, MOST_PIECES, PATHS = 256, 3000, 2**11


@dataclass(frozen=True)
class OwnTrade:
    """A trade that does not say when it pays."""

    trade: Swap
    maturity = property(lambda self: self.trade.maturity)

    def factors(self, market, date):
        return self.trade.factors(market, date)

    def value(self, state):
        return self.trade.value(state)


def files(folder):
    return {path.stem: qcva_pl.load_case(path) for path in sorted((ROOT / folder).glob("*.toml"))}


def awkward():
    swaps, fx = (files("qcva_pl/inputs/templates")[name] for name in ("swaps", "fx"))
    margin, own = Collateral(0, 0, 10 / 260), [OwnTrade(swaps.trades[0])]
    steep = CreditQuotes((0.5, 1.0, 3.0, 10.0), (0.001, 0.02, 0.0072, 0.03), 0.4)
    digitals = [Digital("USD", "digital_call", 0.9, 0.3, "short", 2e5), *fx.trades]
    week = [Trade("USD", "forward", 0.895, 1 / 52, "long", 3e9), *fx.trades]
    odd = [Swap("receiver", 1e6, 0.03, -0.1, 6.3, 0.7, 1 / 12, current_fixing=0.02)]
    return {
        "margin period": replace(swaps, collateral=margin, own_credit=FlatHazard(0.01, 0.4)),
        "thresholds": replace(swaps, collateral=Collateral(2e4, 5e3, 10 / 260)),
        "hazard rate of 150%": replace(swaps, credit=FlatHazard(1.5, 0.4), own_credit=steep),
        "stepped hazard rate": replace(fx, credit=steep),
        "wrong way": replace(fx, wrong_way=WrongWay("USD", 0.8)),
        "right way": replace(swaps, wrong_way=WrongWay("EUR rate", -0.7)),
        "digital": replace(fx, trades=digitals),
        "large trade of a week": replace(fx, trades=week),
        "odd schedule": replace(swaps, trades=odd),
        "own trade": replace(swaps, trades=own),
        "own trade, margin period": replace(swaps, trades=own, collateral=margin),
    }


def large(counts, collateral=None):
    books = {f"{count:,} swaps": many_swaps(count, 1) for count in counts}
    return {name: replace(case, collateral=collateral) for name, case in books.items()}


def drawn(kinds, seeds):
    return {f"{kind} {seed}": random_case(seed, kind=kind) for kind in kinds for seed in seeds}


GROUPS = {
    "templates": lambda: files("qcva_pl/inputs/templates"),
    "desk": lambda: files("tests/data/desk"),
    "legs": lambda: files("tests/data/legs"),
    "awkward": awkward,
    "options": lambda: drawn(["options"], range(12)),
    "random": lambda: drawn(["swaps", "fx", "collateral", "wrong-way"], [0]),
    "large": lambda: large([30, 1000]),
    "large-margin": lambda: large([10, 30, 1000], Collateral(0, 0, 10 / 260)),
}


def limit(case):
    trades = [getattr(trade, "trade", trade) for trade in case.trades]
    paid = [trade.maturity for trade in trades]
    for trade in (each for each in trades if hasattr(each, "legs")):
        paid.append(getattr(trade, "start", 0.0))
        paid += [t for leg in trade.legs for t in (*leg.schedule.times, *leg.schedule.payments)]
    cuts = np.unique(np.round([*paid, *np.subtract(paid, case.margin_period)], 8))
    cuts, places = cuts[(cuts > 0) & (cuts < case.horizon)], 0.5
    edges = np.linspace(0, case.horizon, PIECES + 1)
    # Exposure grows fastest in the first days.
    edges = np.unique(np.round([*edges, *cuts, *np.geomspace(1e-4, edges[8], 48)], 8))
    if len(cuts) > MOST_PIECES:
        edges = np.linspace(0, case.horizon, MOST_PIECES + 1)
        places = np.random.default_rng(0).random(MOST_PIECES)
    periods = Periods(tuple(edges[:-1] + places * np.diff(edges)), tuple(edges[1:]))
    fine = replace(case, dates=AutomaticDates(case.horizon).fixed(periods))
    return qcva_pl.classical_cva(fine, paths=PATHS, seed=1)


def gap(value, exact):
    return f"{value / exact - 1:+.2%}" if exact else "none"


def report(name, given, options):
    horizon = min(max(trade.maturity for trade in given.trades), given.credit.end)
    case, start = replace(given, dates=AutomaticDates(horizon)), time.process_time()
    count, choosing = len(case.dates), time.process_time() - start
    found = qcva_pl.classical_cva(case)
    seconds, exact = time.process_time() - start, limit(case)
    line = f"{name:26}{count:4} dates in {choosing:4.1f} CPU s, priced by {seconds:4.1f}:"
    for label, side, ours, true in (
        ("CVA", case, found, exact),
        ("DVA", case.mirrored, found.dva, exact.dva),
    ):
        if side and true.cva:
            line += (
                f"  {label} {gap(ours.cva, true.cva)} ± {true.std_error / true.cva:.2%}"
                f" (estimated {side.dates_error:.2%})"
            )
    if options.quantum or options.backend:
        start = time.process_time()
        run = qcva_pl.run(case, backend=options.backend)
        low, high = run.cva.total_interval
        line += (
            f"  quantum {gap(run.cva.estimate, exact.cva)} in {time.process_time() - start:.0f} s,"
            f" interval {'holds' if low <= exact.cva <= high else 'misses'}"
        )
    print(line, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--quantum", action="store_true", help="also run without noise")
    parser.add_argument("--backend", help="also run on this noise model")
    options = parser.parse_args()
    warnings.simplefilter("ignore", qcva_pl.QcvaWarning)
    for group in options.groups or GROUPS:
        for name, case in GROUPS[group]().items():
            report(name, case, options)
