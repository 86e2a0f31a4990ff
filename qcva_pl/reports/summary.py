"""A result as a short table, for a terminal or a notebook."""

from html import escape

from qcva_pl.books import as_book
from qcva_pl.constructions.encoding import largest_part
from qcva_pl.reports.alerts import alerts
from qcva_pl.reports.baselines import baseline_rows
from qcva_pl.reports.wires import qubit_roles
from qcva_pl.reports.wording import row_lines
from qcva_pl.results.circuits import training_document
from qcva_pl.results.priced_book import PricedBook, std_error
from qcva_pl.results.references import references_document
from qcva_pl.support.display import (
    Rounding,
    Row,
    counted,
    html_heading,
    level,
    percent,
    significant,
    titled,
)

_ERROR_NOTES = {
    "grid": "grid against reference",
    "encoding": "encoded against grid",
    "estimation": "estimate against encoded",
    "bound": "to the reference: those three added, as this run found them",
    "total": "estimate against reference",
    "cellwise": "encoding again, if no cells' errors cancel",
    "dates": "estimated: the reference's dates against continuous time",
}
# The released key is a misnomer: the figure is what one run happened to give.
_ERROR_LABELS = {"bound": "realised gap"}
# A loss below this is an exact fit, for all that a reader cares.
_LEAST_LOSS = 1e-9


def summary_text(result: PricedBook) -> str:
    """The table in plain text."""
    sections = summary_sections(result)
    rows = [row for section in sections.values() for row in section]
    lines = [*headlines(result), *(f"! {alert}" for alert in alerts(result.to_dict()))]
    for title, section in sections.items():
        lines += ["", title, *row_lines(section, aligned_with=rows)]
    return "\n".join(lines)


def summary_html(result: PricedBook) -> str:
    """The table as an HTML fragment."""
    parts = [html_heading(headlines(result))]
    for alert in alerts(result.to_dict()):
        parts.append(f'<p class="alert" style="color:#b3261e">{escape(alert)}</p>')
    parts.append("<table>")
    for title, section in summary_sections(result).items():
        parts.append(f'<tr><th colspan="3" style="text-align:left">{escape(title)}</th></tr>')
        for row in section:
            cells = zip(row, ("left", "right", "left"), strict=True)
            tags = (f'<td style="text-align:{side}">{escape(text)}</td>' for text, side in cells)
            parts.append(f"<tr>{''.join(tags)}</tr>")
    return "\n".join([*parts, "</table>"])


def headlines(result: PricedBook) -> list[str]:
    """A line for the CVA, one for any DVA, and one for where the counts came from."""
    cva, *dva = (
        f"{label} {estimate_text(side)}, {total_interval(side)}"
        for label, side in priced_sides(result).items()
    )
    name = result.encoding.grid.name
    return [*(titled(name, line) for line in (cva, *dva)), f"Counts: {source(result)}"]


def priced_sides(result: PricedBook) -> dict[str, PricedBook]:
    """The CVA's figures, and any DVA's."""
    return {"CVA": result} | ({"DVA": result.own_default} if result.own_default else {})


def source(result: PricedBook) -> str:
    """Where the counts came from. One side may have needed none while the other did."""
    side = max(priced_sides(result).values(), key=lambda each: each.estimate.shots > 0)
    return side.estimate.source or "counts of unknown origin"


def unit(result: PricedBook) -> str:
    """The currency with a space before it, or nothing."""
    currency = (book := result.encoding.book) and as_book(book).currency
    return f" {currency}" if currency else ""


def in_currency(side: PricedBook) -> str:
    return f", in{unit(side)}" if unit(side) else ""


def rounding(side: PricedBook) -> Rounding:
    """The place to which the estimate is known, and its neighbours are written."""
    return Rounding.of_interval(side.cva.total_interval)


def estimate_text(side: PricedBook) -> str:
    return rounding(side).nonzero(side.cva.estimate) + unit(side)


def total_interval(side: PricedBook) -> str:
    ends = rounding(side).span(side.cva.total_interval)
    text = f"{level(side.estimate.alpha)} total interval {ends}{_scope('for', side)}"
    if side.classical and side.classical.is_of_paths:
        text += f" (their sampling error is {significant(side.classical.std_error)})"
    return text


def _scope(preposition: str, side: PricedBook) -> str:
    """What the value is on, if not on every path in continuous time."""
    if side.classical is None or side.classical.has_automatic_dates:
        return ""
    return f" {preposition} these {'paths' if side.classical.is_of_paths else 'dates'}"


def summary_sections(result: PricedBook) -> dict[str, list[Row]]:
    """Rows of label, value and note, under their headings."""
    sections = {"What was priced": book_rows(result)}
    for label, side in priced_sides(result).items():
        of = "" if label == "CVA" else f" of the {label}"
        sections |= {label: value_rows(side), f"Relative errors{of}": error_rows(side)}
        if side.encoding.scale:
            sections[f"Circuit{of} ({side.encoding.choices.preset} preset)"] = circuit_rows(side)
            sections[f"Estimation{of}"] = estimation_rows(side)
            sections[f"What the counts{of} added"] = gain_rows(side)
    if result.billed_seconds is not None:
        sections["Billed"] = [("processor time", f"{result.billed_seconds:,g}", "seconds in all")]
    return sections


def book_rows(result: PricedBook) -> list[Row]:
    """The trades, market, credit, collateral, dates and seed."""
    book, dates = result.encoding.book, result.encoding.grid.dates
    reach = f"{dates[0]:.4g} to " if len(dates) > 1 else ""
    if result.classical and result.classical.has_automatic_dates:
        reach = f"chosen automatically, {reach}"
    return [
        *(as_book(book).outline() if book else ()),
        ("exposure dates", f"{len(dates):,}", f"{reach}{dates[-1]:.4g}, in years from today"),
        ("seed", str(result.seed), ""),
    ]


def value_rows(side: PricedBook) -> list[Row]:
    cva, rounded = side.cva, rounding(side)
    # On a coarse grid, the total interval is so much the wider that its place would hide this one.
    is_hidden = cva.interval[1] - cva.interval[0] < 2 * 10.0**-rounded.decimals
    finely = Rounding.of_interval(cva.interval) if is_hidden else rounded
    truth = f"for the true value{_scope('on', side)}"
    rows = [
        (
            "estimate",
            rounded(cva.estimate),
            "from counts" if side.encoding.scale else "no exposure",
        ),
        ("total interval", rounded.span(cva.total_interval), truth),
        ("interval", finely.span(cva.interval), "for the encoded value alone"),
        ("encoded", finely(cva.encoded), "what the circuits hold, by simulation"),
        ("on the grid", rounded(cva.grid), "what they are meant to hold"),
    ]
    if classical := side.classical:
        note = f"Monte Carlo, standard error {rounded.nonzero(classical.std_error)}"
        if classical.is_of_paths:
            note = "the mean over the paths"
            about = "one standard error, which the intervals leave out"
            error = f"± {significant(classical.std_error)}"
            rows.insert(2, ("paths' sampling error", error, about))
        rows.append(("reference", rounded(classical.cva), note))
    return rows


def error_rows(side: PricedBook) -> list[Row]:
    errors = vars(side.errors)
    return [
        (_ERROR_LABELS.get(key, key), percent(errors[key], beside=side.tolerance), note)
        for key, note in _ERROR_NOTES.items()
        if errors[key] is not None
    ]


def circuit_rows(side: PricedBook) -> list[Row]:
    circuit, largest = side.circuit, largest_part(side.encoding.parts)
    rows = [
        ("qubits", f"{circuit.qubits:,}", qubit_roles(largest)),
        ("two-qubit gates in A", f"{circuit.cnots_a:,}", "the circuit that holds the value"),
        ("two-qubit gates in Q", f"{circuit.cnots_q:,}", "one Grover step, reflections included"),
    ]
    if circuit.parts > 1:
        rows.insert(0, ("circuits", str(circuit.parts), "the sizes below are the largest one's"))
    if terms := largest.choices.terms:
        rows.append(("Walsh terms", f"{terms:,}", "rotations that encode the exposure"))
    if (layers := largest.choices.layers) is not None:
        rows.append(("QCBM layers", str(layers), "of entangling gates, trained on the histogram"))
    if side.encoding.blocks:
        fit = training_document(side.encoding)
        rows += [
            ("QCBM KL", _loss(fit["qcbm_kl"]), "divergence of the loaded distribution"),
            ("exposure MSE", _loss(fit["exposure_mse"]), "mean squared error over the cells"),
        ]
    return rows


def _loss(loss: float | None) -> str:
    return significant(loss or 0.0, least=_LEAST_LOSS)


def estimation_rows(side: PricedBook) -> list[Row]:
    estimate = side.estimate
    aim = (
        (percent(side.epsilon), "half-width aimed for, relative to the estimate")
        if side.relative
        else (significant(side.epsilon, 3), "half-width aimed for, absolute, in amplitude")
    )
    return [
        ("estimator", estimate.estimator, f"stop reason: {estimate.stop_reason}"),
        ("epsilon", *aim),
        ("queries", f"{estimate.queries:,}", "uses of A or its inverse"),
        ("shots", f"{estimate.shots:,}", f"in {counted(estimate.jobs, 'job')}"),
        ("deepest power", f"{estimate.max_power:,}", "Grover steps in one shot"),
        *reference_notes(side),
    ]


def reference_notes(side: PricedBook) -> list[Row]:
    if (found := references_document(side.estimate, side.encoding.scale)) is None:
        return []
    note = "of the queries went to circuits of known value, to test the device"
    rows = [("reference circuits", f"{found['queries']:,}", note)]
    if found["shift"] is not None:
        rounded = Rounding.of_error(found["cva_shift"], found["cva_shift_std"])
        shift = f"{rounded(found['cva_shift'])} ± {rounded.nonzero(found['cva_shift_std'])}"
        chance = f"{found['chance_of_shift']:.0%} chance of coherent errors"
        rows.append(("device's shift", shift, f"taken out of the estimate; {chance}"))
    return rows


def gain_rows(side: PricedBook) -> list[Row]:
    whence = "from its interval" + ", which cannot be trusted" * (side.estimate.model_fits is False)
    return baseline_rows(side.baselines, std_error(side), whence)
