"""Why a run bought no more shots, and what would make it go on."""

from collections.abc import Sequence
from dataclasses import replace

from qcva_pl.estimators import Estimate, Estimator
from qcva_pl.estimators.sums.experiment import SumEstimate


def as_capped(estimate: SumEstimate) -> SumEstimate:
    """An estimate from stored counts alone, which the cap on processor time made the last ones."""
    total, *parts = (
        replace(each, stop_reason="max_seconds") if each.stop_reason == "finished" else each
        for each in (estimate.total, *estimate.parts)
    )
    return SumEstimate(total, tuple(parts))


def what_would_buy_more(estimator: Estimator, estimates: Sequence[Estimate]) -> str:
    """For a run whose limits were eased to no effect."""
    reasons = dict.fromkeys(estimate.stop_reason for estimate in estimates)
    advice = (_advice(reason, estimator, estimates) for reason in reasons)
    return " ".join(["The new limits bought nothing.", *advice])


def _advice(reason: str, estimator: Estimator, estimates: Sequence[Estimate]) -> str:
    if reason == "converged":
        widths = (_half_width(e, estimator) for e in estimates if e.stop_reason == reason)
        return (
            f"The interval is already within epsilon = {estimator.epsilon:.3g}: to narrow it, give "
            f"an --epsilon below {max(widths):.3g} (epsilon= in Python)."
        )
    if reason in ("max_queries", "max_shots"):
        return (
            f"The run has reached {reason} = {getattr(estimator, reason):,}: to go on, raise "
            f"--{reason.replace('_', '-')} ({reason}= in Python)."
        )
    return (
        f"The estimator stopped with {reason!r}, which no budget changes. A narrower interval "
        "needs a new run, with another device or estimator."
    )


def _half_width(estimate: Estimate, estimator: Estimator) -> float:
    """In the units of the estimator's epsilon."""
    low, high = estimate.interval
    return (high - low) / 2 / ((estimator.relative and estimate.amplitude) or 1)
