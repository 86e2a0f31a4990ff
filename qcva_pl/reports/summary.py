"""A result as a short table, for a terminal or a notebook."""

from html import escape

from qcva_pl.reports.alerts import alerts
from qcva_pl.reports.wording import Document, money, percent, sides

Row = tuple[str, str, str]

_ERROR_NOTES = {
    "grid": "grid against reference",
    "encoding": "encoded against grid",
    "cellwise": "the same, with no credit for cancellation",
    "estimation": "estimate against encoded",
    "total": "estimate against reference",
    "bound": "the three stages' gaps added, against reference",
}


def summary_text(result: Document) -> str:
    """The table in plain text."""
    sections = summary_sections(result)
    rows = [row for section in sections.values() for row in section]
    label_width, value_width = (max(len(row[column]) for row in rows) for column in (0, 1))
    lines = [headline(result), *(f"! {alert}" for alert in alerts(result))]
    for title, section in sections.items():
        lines += ["", title]
        lines += [
            f"  {label:<{label_width}}  {value:>{value_width}}  {note}".rstrip()
            for label, value, note in section
        ]
    return "\n".join(lines)


def summary_html(result: Document) -> str:
    """The table as an HTML fragment."""
    parts = [f"<p><strong>{escape(headline(result))}</strong></p>"]
    parts += [f'<p class="alert" style="color:#b3261e">{escape(a)}</p>' for a in alerts(result)]
    parts.append("<table>")
    for title, section in summary_sections(result).items():
        parts.append(f'<tr><th colspan="3" style="text-align:left">{escape(title)}</th></tr>')
        for row in section:
            cells = zip(row, ("left", "right", "left"), strict=True)
            tags = (f'<td style="text-align:{side}">{escape(text)}</td>' for text, side in cells)
            parts.append(f"<tr>{''.join(tags)}</tr>")
    return "\n".join([*parts, "</table>"])


def headline(result: Document) -> str:
    return f"{result['name']}: {answer(result)}"


def answer(result: Document) -> str:
    """The CVA and any DVA in one line, with where the counts came from."""
    unit = f" {result['currency']}" if result["currency"] else ""
    level = f"{100 * (1 - result['estimator']['alpha']):g}%"
    values = [
        f"{label} {money(side['cva']['estimate'])}{unit}, "
        f"{level} total interval {span(side['cva']['total_interval'])}"
        for label, side in sides(result).items()
    ]
    return "; ".join([*values, result["source"]])


def summary_sections(result: Document) -> dict[str, list[Row]]:
    """Rows of label, value and note, under their headings."""
    sections: dict[str, list[Row]] = {}
    for label, side in sides(result).items():
        of = "" if label == "CVA" else f" of the {label}"
        sections |= {
            label: value_rows(side),
            f"Errors{of}": error_rows(side),
            f"Circuit{of} ({side['choices']['preset']} preset)": circuit_rows(side),
            f"Estimation{of}": estimation_rows(side),
        }
    return sections


def value_rows(side: Document) -> list[Row]:
    cva = side["cva"]
    rows = [
        ("estimate", money(cva["estimate"]), "from counts"),
        ("total interval", span(cva["total_interval"]), "for the true value"),
        ("interval", span(cva["interval"]), "for the encoded value alone"),
        ("encoded", money(cva["encoded"]), "what the circuits hold, by simulation"),
        ("on the grid", money(cva["grid"]), "what they are meant to hold"),
    ]
    if cva["reference"] is not None:
        note = f"Monte Carlo, standard error {cva['reference_std_error']:.1g}"
        rows.append(("reference", money(cva["reference"]), note))
    return rows


def error_rows(side: Document) -> list[Row]:
    errors = side["errors"]
    return [
        (k, percent(errors[k]), note) for k, note in _ERROR_NOTES.items() if errors[k] is not None
    ]


def circuit_rows(side: Document) -> list[Row]:
    circuit, choices, training = side["circuit"], side["choices"], side["training"]
    rows = [
        ("qubits", f"{circuit['qubits']:,}", _qubit_roles(circuit, choices)),
        ("CNOTs in A", f"{circuit['cnots_a']:,}", ""),
        ("CNOTs in Q", f"{circuit['cnots_q']:,}", "one Grover step, reflections included"),
    ]
    if circuit["parts"] > 1:
        rows.insert(0, ("circuits", str(circuit["parts"]), "the sizes below are the largest one's"))
    if training["qcbm_kl"] is not None:
        terms = f"{choices['terms']:,} Walsh terms" if choices["terms"] else ""
        rows += [
            ("QCBM KL", f"{training['qcbm_kl']:.2e}", ""),
            ("exposure MSE", f"{training['exposure_mse']:.2e}", terms),
        ]
    return rows


def estimation_rows(side: Document) -> list[Row]:
    estimator = side["estimator"]
    epsilon = estimator["epsilon"]
    aim = (
        (percent(epsilon), "half-width, relative to the estimate")
        if estimator["relative"]
        else (f"{epsilon:g}", "half-width, absolute, in amplitude")
    )
    return [
        ("estimator", estimator["name"], f"stop reason: {estimator['stop_reason']}"),
        ("epsilon", *aim),
        ("queries", f"{estimator['queries']:,}", "uses of A or its inverse"),
        ("shots", f"{estimator['shots']:,}", f"in {estimator['jobs']:,} jobs"),
        ("deepest power", f"{estimator['max_power']:,}", ""),
    ]


def span(interval: list[float]) -> str:
    return f"[{money(interval[0])}, {money(interval[1])}]"


def _qubit_roles(circuit: Document, choices: Document) -> str:
    counts = {
        "time": choices["time_qubits"],
        "market": sum(choices["qubits"]),
        "ancilla and work": circuit["qubits"] - circuit["register_qubits"],
    }
    return ", ".join(f"{count:,} {role}" for role, count in counts.items() if count)
