"""The baselines in words, for a finished run and for a dry one."""

from qcva_pl.results.baselines import Baselines
from qcva_pl.support.display import Rounding, Row, percent, significant

_DIRECT, _CLASSICAL = "direct sampling", "classical sampling"
_LEAST_GAIN = 1e-6


def baseline_rows(baselines: Baselines, std_error: float | None, whence: str) -> list[Row]:
    """The figures that have a meaning. ``whence`` says where the run's ``std_error`` is from."""
    errors = [
        ("this run", std_error, whence),
        (_DIRECT, baselines.direct_std_error, "for as many noiseless shots of A as queries"),
        (_CLASSICAL, baselines.classical_std_error, "for as many draws of the table's cells"),
    ]
    gains = {_DIRECT: baselines.gain_over_direct, _CLASSICAL: baselines.gain_over_classical}
    rows = [
        (label, f"± {significant(error)}", f"standard error, {note}")
        for label, error, note in errors
        if error is not None
    ]
    rows += [
        (f"gain over {rival.split()[0]}", _ratio(gain), _verdict(rival, gain))
        for rival, gain in gains.items()
        if gain is not None
    ]
    if baselines.cells and (known := baselines.no_shot_interval):
        rows += [
            (
                "known with no shot",
                Rounding.of_interval(known).span(known),
                "from the cells' extremes",
            ),
            ("cells", f"{baselines.cells:,}", "the terms of an exact classical sum"),
        ]
    return rows


def _verdict(rival: str, gain: float) -> str:
    if gain >= 1:
        return f"{rival} needs {_ratio(gain)} times the queries for this error"
    if gain < _LEAST_GAIN:
        return f"no gain: {rival} needs next to no queries for this error"
    return f"no gain: {rival} needs only {percent(gain)} of the queries for this error"


def _ratio(gain: float) -> str:
    return significant(gain, 3, _LEAST_GAIN)
