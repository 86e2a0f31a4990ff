"""The report of ``reproduce``: each study's tables and pictures, beside the paper's figures."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from qcva_pl import plots
from qcva_pl.plots.training import fitted_values, losses
from qcva_pl.reports.page import Picture, Section, Table, words_of, write_page
from qcva_pl.reports.tables import Format
from qcva_pl.support.display import percent

Tables = Mapping[str, pd.DataFrame]
Layout = dict[str, tuple[str, Format]]

_COUNT, _SMALL = ",.0f", ".2e"
_ORACLES = {"validation": "the validation circuit", "cva": "the CVA oracle"}
_words = partial(words_of, "paper_report.toml")


def write_paper_report(
    path: Path, tables: Tables, quick: bool, trajectories: int, gaps: Sequence[str]
) -> None:
    gaps_added = tables["error_budget"].set_index("construction")["bound"]
    lead = (
        "Borràs Espert et al., A Noise-Aware Quantum Algorithm for Credit Valuation Adjustments on "
        f"Real Quantum Hardware (2026), add up their stages' errors to a realised gap of 65.7% to "
        f"Monte Carlo. Their construction gives {percent(gaps_added['paper'])} here, and ours "
        f"{percent(gaps_added['shallow'])}. Shaded columns are the paper's figures. Nothing here "
        "was run on a quantum processor."
    )
    brief = "This is a quick run, with few trajectories and brief training. Its figures are rough."
    sections = [
        _budget(tables),
        _scenarios(tables["scenarios"]),
        _grids(tables["grid_convergence"]),
        _training(tables),
        *(_estimators(tables, oracle, trajectories) for oracle in _ORACLES),
        *([_calibration(tables)] if "calibration" in tables else []),
        _resources(tables),
    ]
    write_page(path, "The paper, reproduced", lead, sections, [brief] * quick + list(gaps))


def _paired(**figures: tuple[str, Format]) -> Layout:
    """Each of our columns, followed by the paper's."""
    layout: Layout = {}
    for name, (heading, style) in figures.items():
        layout |= {name: (heading, style), f"paper_{name}": ("Paper", style)}
    return layout


def _budget(tables: Tables) -> Section:
    rows: Layout = {
        "cva_reference": ("CVA: reference", ".4f"),
        "cva_grid": ("CVA: on the grid", ".4f"),
        "cva_encoded": ("CVA: encoded", ".4f"),
        "cva_estimate": ("CVA: estimate", ".4f"),
        "total_low": ("Its 90% total interval, from", ".4f"),
        "total_high": ("Its 90% total interval, to", ".4f"),
        "grid_error": ("Grid error", percent),
        "encoding_error": ("Encoding error", percent),
        "cellwise_error": ("The same, cellwise", percent),
        "estimation_error": ("Estimation error", percent),
        "total_error": ("Total error", percent),
        "bound": ("Realised gap, without noise", percent),
        "replay_bound": ("Realised gap, in replay", percent),
        "cnots_q": ("Two-qubit gates in Q", _COUNT),
    }
    budget = tables["error_budget"].set_index("construction")
    published = budget.loc[["paper"]].filter(regex="^paper_").rename(columns=lambda n: n[6:])
    stacked = pd.concat([published, budget]).assign(
        name=["Paper", "Its construction", "Its ansatz, CVA loss", "Shallow (default)"]
    )
    table = Table.of("The paper's netting set.", stacked, {"name": ("", "")} | rows).transposed()
    caption = "More qubits for the paper's construction, and tighter tolerances for ours."
    picture = Picture.of(caption, plots.error_against_cnots, tables["error_against_cnots"])
    return Section(**_words("budget"), tables=[table], pictures=[picture])


def _scenarios(table: pd.DataFrame) -> Section:
    shallow = table[table["construction"] == "shallow"].add_prefix("shallow_")
    wide = table[table["construction"] == "paper"].merge(
        shallow, left_on="scenario", right_on="shallow_scenario"
    )
    layout: Layout = {
        "scenario": ("", ""),
        "shock": ("Shock", ""),
        "cva_reference": ("Reference", ".4f"),
        **_paired(
            cva_grid=("Grid CVA", ".3f"),
            cva_encoded=("Encoded CVA", ".3f"),
            encoding_error=("Encoding error", percent),
        ),
        "total_error": ("Total error", percent),
        "shallow_cva_estimate": ("Shallow: CVA", ".4f"),
        "shallow_total_error": ("Shallow: total error", percent),
    }
    return Section(
        **_words("scenarios"),
        tables=[Table.of("The paper's construction, then the shallow one.", wide, layout)],
        pictures=[Picture.of("Estimate against reference.", plots.scenarios, table)],
    )


def _grids(table: pd.DataFrame) -> Section:
    layout: Layout = {
        "grid": ("Grid", ""),
        "market_qubits": ("Market qubits", _COUNT),
        **_paired(cva=("CVA", ".4f"), grid_error=("Grid error", percent)),
        **_sizes(),
    }
    return Section(
        **_words("grids"),
        tables=[Table.of("Sizes are those of Q·A.", table, layout)],
        pictures=[Picture.of("Grid against reference.", plots.grid_convergence, table)],
    )


def _training(tables: Tables) -> Section:
    scores = _paired(loss=("Loss", _SMALL), noisy_loss=("With noise and shots", _SMALL))
    sizes = _paired(
        weights=("Weights", _COUNT), cnots=("Two-qubit gates", _COUNT), depth=("Depth", _COUNT)
    )
    depths, noisy = tables["layer_depth"], tables["noisy_training"]
    by_depth = {"block": ("Block", ""), "layers": ("Layers", _COUNT), **sizes, **scores}
    finals = noisy.drop_duplicates("training")
    shown = [
        Table.of("Each block at each depth, trained without noise.", depths, by_depth),
        Table.of("The QCBM, trained both ways.", finals, {"training": ("Training", ""), **scores}),
    ]
    pictures = []
    for block, rows in tables["training_fits"].groupby("block", sort=False):
        values = {name: part["value"].to_numpy() for name, part in rows.groupby("series")}
        fit = values["target"], values["fitted"], block
        pictures.append(Picture.of(f"The {block} block: training.", losses, values["history"]))
        pictures.append(Picture.of(f"The {block} block: its fit.", fitted_values, *fit))
    for block in depths["block"].unique():
        pictures.append(
            Picture.of(f"The {block} block by depth.", plots.layer_depth, depths, block)
        )
    pictures.append(Picture.of("The QCBM, from one start.", plots.noisy_training, noisy))
    return Section(**_words("training"), tables=shown, pictures=pictures)


def _estimators(tables: Tables, oracle: str, trajectories: int) -> Section:
    layout: Layout = {
        "estimator": ("Estimator", ""),
        **_paired(
            error=("Relative error", _SMALL),
            queries=("Queries", _COUNT),
            seconds=("Seconds", ".2g"),
            coverage=("Coverage", ".2f"),
            depth=("Depth K", _COUNT),
            exponent=("Exponent", ".2f"),
        ),
        "std_error": ("Its s.e.", ".2f"),
        "misfit": ("Misfit found", ".0%"),
    }
    shown, curves, finals = [], [], []
    for regime in ("noiseless", "replay"):
        summary, curve, final = (
            tables[name].query(f"oracle == '{oracle}' and regime == '{regime}'")
            for name in ("estimators", "error_curves", "final_estimates")
        )
        counts = f"Counts: {summary['source'].iloc[0]}."
        caption = f"{regime.title()}: medians of {trajectories} trajectories. {counts}"
        shown.append(Table.of(caption, summary, layout))
        curves.append(Picture.of(f"With 95% bootstrap bands. {counts}", plots.error_curves, curve))
        finals += [
            Picture.of(f"Large marks are medians. {counts}", plots.final_errors, final, cost)
            for cost in ("queries", "seconds")
        ]
    return Section(**_words(oracle), tables=shown, pictures=curves + finals)


def _calibration(tables: Tables) -> Section:
    layout: Layout = {
        "oracle": ("Oracle", ""),
        **_paired(
            c0=("c₀", ".5g"),
            c0_std_error=("Its s.e.", ".2f"),
            tau=("τ", ".5g"),
            tau_std_error=("Its s.e.", ".2f"),
            r_squared=("R²", ".2f"),
            points=("Points", _COUNT),
        ),
        "floor": ("Floor", ".3f"),
        "source": ("Counts", ""),
    }
    pictures = [
        Picture.of(
            f"{show.title()} of {_ORACLES[oracle]}. Counts: {points['source'].iloc[0]}.",
            plots.calibration,
            points,
            show,
        )
        for oracle, points in tables["calibration_points"].groupby("oracle", sort=False)
        for show in ("rates", "contrast")
    ]
    table = Table.of("The fit of log contrast against depth.", tables["calibration"], layout)
    return Section(**_words("calibration"), tables=[table], pictures=pictures)


def _resources(tables: Tables) -> Section:
    oracle, gates = ("Oracle", ""), _paired(one_qubit_gates=("One-qubit gates", _COUNT))
    by_power: Layout = {"oracle": oracle, "power": ("Power k", _COUNT), **gates, **_sizes()}
    by_part: Layout = {"oracle": oracle, "part": ("Part", ""), **gates, **_sizes()}
    return Section(
        **_words("resources"),
        tables=[
            Table.of("Qᵏ·A, as written and as routed.", tables["resources"], by_power),
            Table.of(
                "The parts of Q. In the shallow oracle, S_good includes the multiplexer at "
                "doubled angles, and Q undoes and repeats the rest of A alone.",
                tables["grover_parts"],
                by_part,
            ),
        ],
    )


def _sizes() -> Layout:
    return _paired(
        cnots=("Two-qubit gates", _COUNT),
        depth=("Depth", _COUNT),
        routed_cz=("Routed CZ", _COUNT),
        routed_depth=("Routed depth", _COUNT),
    )
