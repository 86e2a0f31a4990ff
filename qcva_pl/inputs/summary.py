"""What `qcva check` prints: a case in words and figures, for checking it against its sources."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qcva_pl.errors import CalibrationError
from qcva_pl.finance import CreditQuotes
from qcva_pl.finance.case import Case
from qcva_pl.finance.credit import CONVENTIONS
from qcva_pl.inputs.description import Section, describe_case, section


def summarise(case: Case, notes: Sequence[tuple[str, str]]) -> str:
    """Where each input came from, then the trades, the curves and the dates."""
    sections = [*describe_case(case), *_conventions(case)]
    return "\n\n".join([sources_text(case.name, notes), *map(str, sections)])


def sources_text(name: str, notes: Sequence[tuple[str, str]]) -> str:
    width = max((len(subject) for subject, _ in notes), default=0)
    lines = (f"\n  {subject:<{width}}  {text}" for subject, text in notes)
    return f"{name}: read from{''.join(lines)}"


def _conventions(case: Case) -> Iterator[Section]:
    """The same CDS quotes under each convention. A CVA moves as the default probability does."""
    horizon = case.dates[-1]
    for name, credit in {"credit": case.credit, "own_credit": case.own_credit}.items():
        if not isinstance(credit, CreditQuotes):
            continue
        chances = [_default_by(horizon, replace(credit, convention=c), case) for c in CONVENTIONS]
        in_use = _default_by(horizon, credit, case)
        adjustment = "CVA" if name == "credit" else "DVA"
        yield section(
            f"The quotes under each {name}.convention (the {adjustment} changes by about as much)",
            {
                "Convention": [c + " (in use)" * (c == credit.convention) for c in CONVENTIONS],
                f"Default by {horizon:.3g}y": [
                    "no curve fits" if chance is None else f"{chance:.4%}" for chance in chances
                ],
                "Change": [f"{c / in_use - 1:+.2%}" if c and in_use else "" for c in chances],
            },
        )


def _default_by(horizon: float, credit: CreditQuotes, case: Case) -> float | None:
    try:
        return 1 - float(credit.survival(case.market.discount)(horizon))
    except CalibrationError:
        return None
