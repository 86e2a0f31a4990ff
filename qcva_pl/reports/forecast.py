"""What a run will do, said before any shot: its circuits, and the error to expect."""

from collections.abc import Mapping
from dataclasses import dataclass

from qcva_pl.constructions.encoding import Encoding
from qcva_pl.hardware import Plan
from qcva_pl.reports.baselines import baseline_rows
from qcva_pl.reports.wording import Document, row_lines
from qcva_pl.results.baselines import Baselines
from qcva_pl.results.circuits import forecast_document, part_document
from qcva_pl.results.priced_book import plain
from qcva_pl.support.display import counted, percent, records_table


@dataclass(frozen=True)
class DryRun:
    """A sampler's plan, with the encodings that it is for, by the names of their sums.

    Attributes:
        queries: The budget of each sum, if the run may well spend it, as it does under noise.
    """

    plan: Plan
    encodings: Mapping[str, Encoding]
    tolerance: float
    queries: int | None = None

    def to_dict(self) -> Document:
        """The document that ``qcva run --dry-run --json`` prints."""
        main, *others = (
            {
                "forecast": forecast_document(encoding),
                "baselines": plain(Baselines.expected(encoding, self.queries)),
                "parts": [part_document(part) for part in encoding.parts],
            }
            for encoding in self.encodings.values()
        )
        within_reach = not out_of_reach(self.encodings, self.tolerance)
        tolerance = {"requested": self.tolerance, "within_reach": within_reach}
        own_default = {"own_default": others[0]} if others else {}
        return self.plan.to_dict() | main | {"tolerance": tolerance} | own_default

    def __str__(self) -> str:
        choices = [
            text
            for name, each in self.encodings.items()
            if each.scale
            for text in (_choice(name, each), _baselines(name, each, self.queries))
            if text
        ]
        return "\n\n".join(
            [*choices, str(self.plan), *out_of_reach(self.encodings, self.tolerance)]
        )


def out_of_reach(encodings: Mapping[str, Encoding], tolerance: float) -> list[str]:
    """A warning for each encoding that is expected to miss the tolerance on its device."""
    return [
        f"The tolerance of {percent(tolerance)} is out of reach for the {name} on "
        f"{forecast.device} with {forecast.queries:,} queries. The best circuits found are "
        f"expected to give an error of about {percent(forecast.total)}, and the run uses those."
        for name, encoding in encodings.items()
        if (forecast := encoding.forecast) and forecast.total > tolerance
    ]


def _choice(label: str, encoding: Encoding) -> str:
    rows = [_row(part_document(part)) for part in encoding.parts]
    title = f"The {label} takes {counted(len(rows), 'circuit')}."
    if (forecast := encoding.forecast) is None:
        return f"{title}\n{records_table(rows)}"
    for row, share in zip(rows, forecast.shares, strict=True):
        row["queries, about"] = round(share * forecast.queries)
    return (
        f"{title}\n{records_table(rows)}\n"
        f"Expected error on {forecast.device}: {percent(forecast.total)}, from the grid "
        f"({percent(forecast.grid)}), the cells ({percent(forecast.cellwise)}) and noise "
        f"({percent(forecast.noise)}) in quadrature."
    )


def _baselines(label: str, encoding: Encoding, queries: int | None) -> str:
    forecast = encoding.forecast
    std_error = forecast.noise * encoding.grid.cva if forecast else None
    if not (rows := baseline_rows(Baselines.expected(encoding, queries), std_error, "as forecast")):
        return ""
    queries = forecast.queries if forecast else queries
    budget = f", at {queries:,} queries" if queries else ""
    lines = [f"What the counts of the {label} should add{budget}:", *row_lines(rows)]
    if not forecast:
        lines.append("Only circuits that were planned for noise have a forecast of the gain.")
    return "\n".join(lines)


def _row(part: Document) -> Document:
    first, last = part["dates"][0], part["dates"][-1]
    return {
        "years": f"{first:.4g}" if first == last else f"{first:.4g} to {last:.4g}",
        "qubits": part["qubits"],
        "terms": part["terms"] or "-",
        "two-qubit gates in Q": part["cnots_q"],
        "grid error": percent(part["grid_error_estimate"] or 0.0),
        "cellwise error": percent(part["cellwise"]),
    }
