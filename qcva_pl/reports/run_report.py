"""The HTML report of one run: the answer first, then how it was reached, then the inputs."""

from functools import partial
from pathlib import Path

from qcva_pl import plots
from qcva_pl.books import as_book
from qcva_pl.constructions.blocks import DISTRIBUTION
from qcva_pl.constructions.encode import construction_named
from qcva_pl.finance.classical_result import ClassicalResult
from qcva_pl.plots.cells import chosen_part, years_of
from qcva_pl.plots.references import reference_rates
from qcva_pl.plots.results import has_wrong_way, profile_gaps, shared_circuits
from qcva_pl.reports import run_tables, summary
from qcva_pl.reports.alerts import alerts
from qcva_pl.reports.drawing import MAX_WIRES, circuit_drawing
from qcva_pl.reports.page import KeyFigure, Picture, Section, Table, words_of, write_page
from qcva_pl.results.priced_book import PricedBook
from qcva_pl.support.display import percent, titled

_words = partial(words_of, "run_report.toml")


def write_report(result: PricedBook, path: Path) -> None:
    sides = summary.priced_sides(result)
    exposed = {label: side for label, side in sides.items() if side.encoding.scale}
    trades, inputs = run_tables.input_tables(result)
    outline = Table.of_notes("The netting set", summary.book_rows(result))
    sections = [Section("What was priced", tables=[outline, *trades])]
    for label, side in sides.items():
        sections.append(_value(label, side))
        if label in exposed:
            sections += [_gain(label, side), _profile(label, side)]
    sections += [_shots(label, side) for label, side in exposed.items()]
    checked = [(label, side) for label, side in exposed.items() if side.estimate.references]
    sections += [_references(*each, defines_terms=each is checked[0]) for each in checked]
    # A DVA's circuits are built as the CVA's are, and pictures take most of a report's time.
    sections += [
        _cells(label, side) for label, side in [*exposed.items()][:1] if side.encoding.blocks
    ]
    if inputs:
        sections.append(Section("Inputs", tables=inputs))
    write_page(
        path,
        titled(result.encoding.grid.name, f"{' and '.join(sides)} report"),
        f"Counts: {summary.source(result)}.",
        sections,
        alerts(result.to_dict()),
        [_key_figure(label, side) for label, side in sides.items()],
    )


def _key_figure(label: str, side: PricedBook) -> KeyFigure:
    notes = [summary.total_interval(side)]
    if classical := side.classical:
        reference = "Mean over the paths" if classical.is_of_paths else "Monte Carlo reference"
        notes.append(f"{reference} {summary.rounding(side)(classical.cva)}")
    verdict = "met" if side.tolerance_met else "NOT met"
    notes.append(f"The tolerance of {percent(side.tolerance)} was {verdict}")
    return KeyFigure(label, summary.estimate_text(side), notes)


def _value(label: str, side: PricedBook) -> Section:
    words = _words("value")
    tables = [
        Table.of_notes(
            f"The {label} at each stage{summary.in_currency(side)}", summary.value_rows(side)
        ),
        Table.of_notes("Relative errors", summary.error_rows(side)),
    ]
    if not side.encoding.scale:
        return Section(label, [words[label], words["none"].format(label=label)], tables)
    text = [words[label]]
    if label == "CVA":
        text += [words[topic] for topic in _topics(side.classical)]
    picture = Picture.of(words["budget"], plots.error_budget, side)
    return Section(f"{label} and its errors", text, tables, [picture])


def _topics(classical: ClassicalResult | None) -> list[str]:
    """The paragraphs that say what a total interval allows for."""
    if classical is None:
        return ["ready"]
    if classical.is_of_paths:
        return ["bins", "paths"]
    if classical.dates_error is None:
        return ["stages"]
    return ["stages", "automatic" if classical.has_automatic_dates else "given"]


def _gain(label: str, side: PricedBook) -> Section:
    words = _words("gain")
    text = [words["terms"], words["limits"]] * (label == "CVA")
    text += [words["no_table"]] * (side.baselines.cells is None)
    caption = f"The {label} beside its baselines, at {side.estimate.queries:,} queries"
    table = Table.of_notes(caption + summary.in_currency(side), summary.gain_rows(side))
    picture = Picture.of(words["convergence"], plots.convergence, side)
    return Section(f"What the counts added to the {label}", text, [table], [picture])


def _profile(label: str, side: PricedBook) -> Section:
    words = {key: text.format(label=label) for key, text in _words("profile").items()}
    text = [words["terms"]] * (label == "CVA")
    text += [words["paths"]] * bool(
        label == "CVA" and side.classical and side.classical.is_of_paths
    )
    text += [words["wrong_way"]] * has_wrong_way(side)
    measured = any(row.interval for row in side.profile)
    text.append(words["split" if side.part_estimates or measured else "whole"])
    caption = words["picture"] + f" {words['shared']}" * bool(len(shared_circuits(side)))
    pictures = [Picture.of(caption, plots.exposure_profile, side)]
    if measured and side.classical:
        pictures.append(Picture.of(words["gaps"], profile_gaps, side))
    table = run_tables.profile_table(label, side)
    return Section(f"{label} by date", text, pictures=pictures, closing_tables=[table])


def _shots(label: str, side: PricedBook) -> Section:
    words, noise = _words("shots"), chosen_part(side)[1].contrast
    tables = [
        Table.of_notes(
            f"Circuit ({side.encoding.choices.preset} preset)", summary.circuit_rows(side)
        ),
        Table.of_notes("Estimation", summary.estimation_rows(side)),
    ]
    wide = [run_tables.parts_table(label, side)] if side.part_estimates else []
    text = [words["terms"]] * (label == "CVA")
    if forecast := side.encoding.forecast:
        text.append(words["forecast"].format(device=forecast.device))
        wide.append(run_tables.forecast_table(label, side))
    model = words["noiseless"]
    if noise:
        model = (
            f"The noise model has contrast c₀ = {noise.c0:.3g}, decay length τ = {noise.tau:.3g} "
            f"and floor {noise.floor:.3g}."
        )
    caption = f"{words['contrast'].format(circuit=_shown_circuit(label, side))} {model}"
    picture = Picture.of(caption, plots.contrast, side)
    return Section(f"{label} circuits and shots", text, tables, [picture], closing_tables=wide)


def _references(label: str, side: PricedBook, defines_terms: bool) -> Section:
    words = _words("references")
    part, estimate = max(
        zip(side.encoding.parts, side.part_estimates or (side.estimate,), strict=True),
        key=lambda pair: sum(batch.queries for batch in pair[1].references),
    )
    shown = Table.of_notes(
        f"What they showed{summary.in_currency(side)}", summary.reference_notes(side)
    )
    by_power = run_tables.references_table(label, side)
    caption = words["picture"].format(years=years_of(part))
    caption += f" {words['most']}" * bool(side.part_estimates)
    picture = Picture.of(caption, reference_rates, estimate)
    text = [words["terms"], words["shift"]] * defines_terms
    return Section(
        f"{label} reference circuits", text, [shown], [picture], closing_tables=[by_power]
    )


def _cells(label: str, side: PricedBook) -> Section:
    words, book, (part, _) = _words("cells"), side.encoding.book, chosen_part(side)
    construction = construction_named(part.choices.preset)
    pictures = []
    for name, block in part.blocks.items():
        pictures.append(Picture.of(words[name], plots.circuit_fit, side, name))
        is_learnt = part.choices.layers is not None and name == DISTRIBUTION
        if (construction.trains_from_scratch or is_learnt) and len(block.history):
            pictures.append(
                Picture.of(f"Its training: the {name} block.", plots.loss_curve, side, name)
            )
    if len(part.oracle.all_wires) <= MAX_WIRES:
        pictures.append(circuit_drawing(part, book))
    drawn = "a cell" if part.choices.pooled else "a date and a cell"
    text = [words["terms"].format(circuit=_shown_circuit(label, side), drawn=drawn)]
    text += [construction.cell_description(as_book(book))] if book else []
    return Section(
        "Inside the circuit", text, [run_tables.cells_table(label, side, part)], pictures
    )


def _shown_circuit(label: str, side: PricedBook) -> str:
    if not side.part_estimates:
        return f"the {label}'s circuit"
    return f"the {label}'s largest circuit (for {years_of(chosen_part(side)[0])} years)"
