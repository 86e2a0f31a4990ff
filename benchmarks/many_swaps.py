"""1,000 swaps in 3 currencies on 120 dates, and a tenth of that.

    python benchmarks/many_swaps.py [--quantum] [--collateral] [--mixed]

Each swap has its own dates, so on any exposure date some hundreds of fixings are running. With
--mixed, three in four are overnight swaps, swaps on a forwarding curve, or two amortising legs.
"""

import resource
import sys
import time
import warnings
from dataclasses import replace

import numpy as np

import qcva_pl
from qcva_pl.finance import Collateral, ForwardingCurve, Swap
from qcva_pl.studies import random_case


def book(swaps, dates):
    rng = np.random.default_rng(0)
    template = random_case(0, kind="fx")
    trades = []
    for _ in range(swaps):
        currency = str(rng.choice(["EUR", "USD", "GBP"]))
        start, years = int(rng.integers(-700, 365)) / 365, int(rng.integers(2, 31))
        rate = float(-np.log(template.market.curve(currency)(years)) / years + rng.normal(0, 0.003))
        side, notional = str(rng.choice(["payer", "receiver"])), 1e6 * rng.uniform(1, 10)
        periods = 1.0, float(rng.choice([0.25, 0.5]))
        fixing = rate if start < 0 else None
        trades.append(Swap(side, notional, rate, start, start + years, *periods, currency, fixing))
    collateral = Collateral(1e6, 1e6, 10 / 260) if "--collateral" in sys.argv else None
    exposure_dates = 30 * np.arange(1, dates + 1) / dates
    return replace(
        template, trades=trades, dates=exposure_dates, own_credit=None, collateral=collateral
    )


def mixed(case):
    market, trades = case.market, []
    curves = [
        ForwardingCurve(f"{name} index", market.curve(name).shifted(0.002), name)
        for name in ("EUR", "USD", "GBP")
    ]
    for number, swap in enumerate(case.trades):
        fixed, floating = swap.fixed_leg, swap.float_leg
        terms = {"currency": swap.currency, "current_fixing": swap.current_fixing, "spread": 0.001}
        index, deal = f"{swap.currency} index", (swap.side, swap.notional, swap.fixed_rate)
        if number % 4 == 0:
            trades.append(swap)
        elif number % 4 == 1:
            late = (each.lagged(payment_lag=2) for each in (fixed, floating))
            trades.append(Swap.from_schedules(*deal, *late, index="overnight", **terms))
        elif number % 4 == 2:
            trades.append(
                Swap.from_schedules(*deal, fixed, floating.lagged(2), index=index, **terms)
            )
        else:
            for leg in replace(swap, index=index).legs:
                left = (swap.maturity - np.array(leg.schedule.times[:-1])) / (
                    swap.maturity - swap.start
                )
                trades.append(replace(leg, notional=swap.notional * left))
    return replace(case, market=replace(market, forwarding=curves), trades=trades)


def report(label, start):
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    print(
        f"{label}; {time.process_time() - start:.1f} CPU s, peak so far {peak:,.0f} MB", flush=True
    )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*(on the given dates|no exposure date)")
    for swaps, dates in ((100, 120), (1000, 12), (1000, 120)):
        start = time.process_time()
        case = mixed(book(swaps, dates)) if "--mixed" in sys.argv else book(swaps, dates)
        result = qcva_pl.classical_cva(case)
        error = result.std_error / result.cva
        report(f"{swaps:,} swaps, {dates} dates: CVA {result.cva:,.0f} ± {error:.4%}", start)
    if "--quantum" in sys.argv:
        start = time.process_time()
        run = qcva_pl.run(case)
        size = f"{run.circuit.qubits} qubits and {run.circuit.cnots_q:,} CNOTs a Grover step"
        report(f"Amplitude estimation: {run.cva.estimate / result.cva - 1:+.2%}, {size}", start)
