"""Invented scenarios, and the files that engines would write for them."""

from datetime import date, timedelta

import numpy as np

from qcva_pl import Scenarios
from qcva_pl.finance import FlatHazard

TODAY = date(2026, 3, 13)
CREDIT = {"recovery": 0.4, "credit": {"hazard_rate": 0.02}}


def random_walk(paths=400, dates=6, seed=0, drift=0.1):
    steps = np.random.default_rng(seed).normal(drift, 1, (paths, dates))
    return np.round(1e4 * steps.cumsum(axis=1), 4)


def book_of(values, **options):
    dates = np.arange(1, values.shape[1] + 1) / 4
    return Scenarios(dates, values, FlatHazard(0.02), 0.4, **options)


def plain_cva(dates, values, hazard=0.02, recovery=0.4):
    default = -np.diff(np.exp(-hazard * np.array([0, *dates])))
    return (1 - recovery) * np.maximum(values, 0).mean(axis=0) @ default


def ore_lines(by_id, days=73):
    """A cube of values by (id, netting set), with dates 0.2 years apart."""
    lines = ["#Id,NettingSet,DateIndex,Date,Sample,Depth,Value"]
    for (name, netting_set), values in by_id.items():
        lines.append(f"{name},{netting_set},0,{TODAY},0,0,1.0000")
        for index, column in enumerate(values.T, start=1):
            start = f"{name},{netting_set},{index},{TODAY + timedelta(days * index)}"
            lines += [f"{start},{path},0,{value:.4f}" for path, value in enumerate(column, start=1)]
    return lines
