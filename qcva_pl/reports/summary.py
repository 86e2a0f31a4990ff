"""A result as a short table, for a terminal or a notebook."""

from html import escape

from qcva_pl.books import as_book
from qcva_pl.constructions.encoding import largest_part
from qcva_pl.reports.alerts import alerts
from qcva_pl.reports.baselines import baseline_rows
from qcva_pl.reports.wires import qubit_roles
from qcva_pl.reports.wording import row_lines, span, two_digits
from qcva_pl.results.circuits import training_document
from qcva_pl.results.priced_book import PricedBook, std_error
from qcva_pl.results.references import references_document
from qcva_pl.support.display import Row, counted, money, percent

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


def summary_text(result: PricedBook) -> str:
    """The table in plain text."""
    sections = summary_sections(result)
    rows = [row for section in sections.values() for row in section]
    lines = [headline(result), *(f"! {alert}" for alert in alerts(result.to_dict()))]
    for title, section in sections.items():
        lines += ["", title, *row_lines(section, aligned_with=rows)]
    return "\n".join(lines)


def summary_html(result: PricedBook) -> str:
    """The table as an HTML fragment."""
    parts = [f"<p><strong>{escape(headline(result))}</strong></p>"]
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


def headline(result: PricedBook) -> str:
    """The CVA and any DVA in one line, with where the counts came from."""
    values = [
        f"{label} {money(side.cva.estimate)}{unit(result)}, {total_interval(side)}"
        for label, side in priced_sides(result).items()
    ]
    return f"{result.encoding.grid.name}: {'; '.join([*values, source(result)])}"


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


def level(side: PricedBook) -> str:
    return f"{100 * (1 - side.estimate.alpha):g}%"


def total_interval(side: PricedBook) -> str:
    text = f"{level(side)} total interval {span(side.cva.total_interval)}"
    if not (side.classical and side.classical.scope):
        return text
    error = f" (their sampling error is {two_digits(side.classical.std_error)})"
    return f"{text} for {side.classical.scope}" + error * is_of_paths(side)


def is_of_paths(side: PricedBook) -> bool:
    """Whether the reference is the mean over given paths, which is exact for those paths."""
    return side.classical is not None and side.classical.case is None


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
    cva, scope = side.cva, side.classical and side.classical.scope
    truth = f"for the true value on {scope}" if scope else "for the true value"
    rows = [
        ("estimate", money(cva.estimate), "from counts" if side.encoding.scale else "no exposure"),
        ("total interval", span(cva.total_interval), truth),
        ("interval", span(cva.interval), "for the encoded value alone"),
        ("encoded", money(cva.encoded), "what the circuits hold, by simulation"),
        ("on the grid", money(cva.grid), "what they are meant to hold"),
    ]
    if cva.reference is not None:
        error = two_digits(cva.reference_std_error or 0.0)
        note = f"Monte Carlo, standard error {error}"
        if is_of_paths(side):
            note = "the mean over the paths"
            about = "one standard error, which the intervals leave out"
            rows.insert(2, ("paths' sampling error", f"± {error}", about))
        rows.append(("reference", money(cva.reference), note))
    return rows


def error_rows(side: PricedBook) -> list[Row]:
    errors = vars(side.errors)
    return [
        (_ERROR_LABELS.get(key, key), percent(errors[key]), note)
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
            ("QCBM KL", f"{fit['qcbm_kl']:.2e}", "divergence of the loaded distribution"),
            ("exposure MSE", f"{fit['exposure_mse']:.2e}", "mean squared error over the cells"),
        ]
    return rows


def estimation_rows(side: PricedBook) -> list[Row]:
    estimate = side.estimate
    aim = (
        (percent(side.epsilon), "half-width aimed for, relative to the estimate")
        if side.relative
        else (f"{side.epsilon:g}", "half-width aimed for, absolute, in amplitude")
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
        shift = f"{two_digits(found['cva_shift'])} ± {two_digits(found['cva_shift_std'])}"
        chance = f"{found['chance_of_shift']:.0%} chance of coherent errors"
        rows.append(("device's shift", shift, f"taken out of the estimate; {chance}"))
    return rows


def gain_rows(side: PricedBook) -> list[Row]:
    whence = "from its interval" + ", which cannot be trusted" * (side.estimate.model_fits is False)
    return baseline_rows(side.baselines, std_error(side), whence)
