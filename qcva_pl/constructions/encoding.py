"""A book as one or more oracles, with all that is needed to turn their amplitudes into a CVA."""

import copy
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from qcva_pl.books import AnyBook
from qcva_pl.circuits.ansatzes import ChainLayers
from qcva_pl.circuits.oracle import Oracle
from qcva_pl.constructions.blocks import (
    cell_values,
    check_module,
    exact_twin,
    gate_layout,
    module_documents,
    oracle_of,
    restored_modules,
    same_gates,
)
from qcva_pl.constructions.forecast import Cnots, DeviceBudget, PartErrors
from qcva_pl.constructions.records import BlockFit, Choices, ErrorForecast, GridProfile, as_lists
from qcva_pl.constructions.whole_book import WholeBookOracle, joined_blocks, joined_tables
from qcva_pl.errors import InputError
from qcva_pl.grids.tables import Tables, qubits_for
from qcva_pl.support import checks
from qcva_pl.support.arrays import Floats
from qcva_pl.support.files import reading_json, write_json
from qcva_pl.training.circuit_module import CircuitModule

# Version 2 adds ``modules``, ``parts`` and ``forecast``. Version 3 marks the user's own blocks.
FORMAT_VERSION = 3


@dataclass(frozen=True, eq=False, repr=False)
class Encoding:
    """An oracle whose amplitude, times ``scale``, approximates a book's CVA.

    A split encoding is run as several smaller circuits, its ``parts``, whose CVAs add up. Its own
    attributes still describe the whole book.

    Attributes:
        tables: The grid that the oracle encodes. The arithmetic construction has none.
        oracle: The circuit.
        scale: The CVA of an amplitude of 1. It is 0 for a book with no exposure.
        cellwise_error: The sum of each cell's absolute error, as a fraction of the grid's CVA.
        choices: How the oracle was built; in a split encoding, how its largest part was.
        blocks: The fit of each trained circuit: "distribution" and "exposure", and in the paper's
            construction "discount" and "default" too.
        modules: The torch module of each block, to train further and give to ``with_modules``.
        split: The parts of a split encoding, and otherwise empty.
        forecast: The errors that the planner expects, if it planned against a noisy device.
        untabulated: What the oracle is meant to hold, where there are no tables to say it.
        book: What was encoded, unless the encoding was read from a folder.
        planned_for: The device's losses and the budget, by which ``forecast`` follows new modules.
        own_layouts: A digest of the gates of each block that is the user's own.

    Examples:
        >>> encoding = qcva_pl.encode(qcva_pl.paper_case())
        >>> list(encoding.modules), round(encoding.tables.cva, 2)
        (['distribution', 'exposure'], 1.06)
    """

    tables: Tables | None
    oracle: Oracle
    scale: float
    cellwise_error: float
    choices: Choices
    blocks: dict[str, BlockFit]
    _: KW_ONLY
    modules: dict[str, CircuitModule] = field(default_factory=dict)
    split: tuple["Encoding", ...] = ()
    forecast: ErrorForecast | None = None
    untabulated: GridProfile | None = None
    book: AnyBook | None = None
    planned_for: DeviceBudget | None = None
    own_layouts: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of_no_loss(cls, tables: Tables, preset: str, loss: str) -> "Encoding":
        """The encoding of a book whose CVA is zero, with nothing to train or to estimate.

        Args:
            tables: The book's tables.
            preset: The construction that was asked for.
            loss: Its loss.
        """
        oracle = Oracle(lambda: None, wires=1, objective=[0])
        return cls(tables, oracle, 0.0, 0.0, Choices(preset, loss, (), 0), {})

    @property
    def parts(self) -> tuple["Encoding", ...]:
        """An encoding for each circuit that is run: this one alone, unless it is split."""
        return self.split or (self,)

    @cached_property
    def grid(self) -> GridProfile:
        """The CVA that the oracle is meant to hold, by date."""
        if self.untabulated is not None:
            return self.untabulated
        assert self.tables is not None, "a construction gives tables or an untabulated profile"
        return GridProfile.of(self.tables)

    @property
    def cva(self) -> float:
        """The CVA that the oracle holds, by exact simulation."""
        return sum(part.scale * part.oracle.exact_amplitude() for part in self.parts)

    def with_modules(self, **modules: CircuitModule) -> "Encoding":
        """The encoding with some blocks replaced, and its oracle and errors worked out anew.

        The other blocks are taken at their current weights, so after training ``modules`` in
        place, a call with no argument brings the oracle up to date.

        Args:
            **modules: A ``QCBM`` for ``distribution``, or a ``CRCA`` for any other block. Each
                must be as wide as the module that it replaces.

        Examples:
            >>> from qcva_pl.training import QCBM, fit
            >>> encoding = qcva_pl.encode(qcva_pl.paper_case())
            >>> qcbm = QCBM.from_template(qml.StronglyEntanglingLayers, (2, 3, 3), wires=3, seed=0)
            >>> _ = fit(qcbm, encoding.blocks["distribution"].target, restarts=4, steps=50)
            >>> encoding.with_modules(distribution=qcbm).cellwise_error < 0.01
            True
        """
        if not self.modules:
            raise InputError(f"This encoding has no modules to replace: {self._why_no_modules()}")
        for name, module in modules.items():
            block = self.blocks[checks.choice("block", name, self.modules)]
            check_module(name, module, qubits_for(len(block.target)), name)
        replaced = {name for name in modules if modules[name].ansatz != self.modules[name].ansatz}
        every = {
            name: modules[name] if name in modules else copy.deepcopy(own)
            for name, own in self.modules.items()
        }
        blocks = {}
        for name, module in every.items():
            before, output = self.blocks[name], exact_twin(name, module)().detach().numpy()
            unchanged = np.allclose(output, before.fitted, rtol=0, atol=1e-9)
            blocks[name] = before if unchanged else BlockFit(before.target, output, np.empty(0))
        own_blocks = tuple(
            name
            for name, module in every.items()
            if name in self.choices.own_blocks or name in replaced
        )
        oracle = oracle_of(every)
        targets = cell_values({name: block.target for name, block in blocks.items()})
        return replace(
            self,
            oracle=oracle,
            cellwise_error=cellwise_error(oracle.good_probabilities(), targets),
            choices=_with_sizes(self.choices, every, own_blocks),
            blocks=blocks,
            modules=every,
            own_layouts={name: gate_layout(every[name]) for name in own_blocks},
        ).forecast_on(self.planned_for)

    def with_parts(self, parts: Iterable["Encoding"]) -> "Encoding":
        """The encoding with new circuits for its parts, and its errors worked out anew.

        Args:
            parts: One for each of ``parts``, in order, as it is or from its ``with_modules``.

        Examples:
            >>> from qcva_pl.training import QCBM, fit
            >>> encoding = qcva_pl.encode(qcva_pl.paper_case(), split=True)
            >>> def retrained(part):
            ...     qcbm = QCBM(part.modules["distribution"].ansatz.width, layers=1, seed=0)
            ...     fit(qcbm, part.blocks["distribution"].target, steps=0)
            ...     return part.with_modules(distribution=qcbm)
            >>> encoding.with_parts(map(retrained, encoding.parts)).choices.own_blocks
            ('distribution',)
        """
        if not isinstance(parts, Iterable):
            raise InputError(f"parts must list an encoding for each part, not {parts!r}.")
        if len(parts := list(parts)) != len(self.parts):
            raise InputError(f"parts must list {len(self.parts)} encodings, not {len(parts)}.")
        for place, (part, original) in enumerate(zip(parts, self.parts, strict=True)):
            _check_part(place, part, original)
        whole = joined_encoding(self.tables, parts) if self.split and self.tables else parts[0]
        return replace(whole, book=self.book).forecast_on(self.planned_for)

    def forecast_on(self, budget: DeviceBudget | None) -> "Encoding":
        """The encoding with the forecast for its circuits, if they are of a kind that has one.

        Args:
            budget: The device and its queries. With None, there is no forecast.
        """
        widths = [len(part.oracle.wires) for part in self.parts]
        is_foreseeable = self.blocks and all(part.oracle.echo for part in self.parts)
        if not (budget and is_foreseeable and max(widths) <= budget.noise.max_wires):
            return replace(self, forecast=None, planned_for=None)
        errors = []
        for part, wires in zip(self.parts, widths, strict=True):
            cva, cnots = part.grid.cva, Cnots.of(part.oracle)
            noise = budget.deviations(part.scale, cva / part.scale, wires, cnots, len(widths))
            grid = part.choices.grid_error_estimate or 0.0
            errors.append(PartErrors(cva, cva * grid, cva * part.cellwise_error, *noise))
        kept = replace(budget, noise=budget.noise.at_widths(widths))
        return replace(self, forecast=budget.forecast(errors), planned_for=kept)

    def save(self, folder: Path) -> None:
        """Write the oracles and then encoding.json, whose presence marks the set complete.

        Args:
            folder: A folder that exists.
        """
        self.oracle.save(folder / "oracle.json")
        for number, part in enumerate(self.split, start=1):
            part.oracle.save(folder / f"oracle-{number}.json")
        write_json(folder / "encoding.json", FORMAT_VERSION, self._document())

    @classmethod
    def load(cls, folder: Path) -> "Encoding":
        """Read what ``save`` wrote. A module made from a user's template is not restored.

        Args:
            folder: The folder that holds encoding.json.
        """
        with reading_json(folder / "encoding.json", FORMAT_VERSION) as document:
            count = len(document.get("parts", ()))
        names = [f"oracle-{number + 1}.json" for number in range(count)] or ["oracle.json"]
        # Read outside the block, so that a fault is blamed on its own file.
        oracles = [Oracle.load(folder / name) for name in names]
        with reading_json(folder / "encoding.json", FORMAT_VERSION) as document:
            if not count:
                return _from_document(document, oracles[0])
            parts = list(map(_from_document, document["parts"], oracles))
            whole = joined_encoding(Tables(**document["tables"]), parts)
            return replace(whole, forecast=_forecast(document))

    def __repr__(self) -> str:
        circuits = f"{len(self.split)} circuits" if self.split else "1 circuit"
        return (
            f"Encoding({self.grid.name!r}, {self.choices.preset} preset, {circuits}, "
            f"cellwise error {self.cellwise_error:.2%})"
        )

    def _document(self) -> dict[str, Any]:
        assert self.tables is not None, "a construction without tables saves itself"
        return {
            "scale": self.scale,
            "cellwise_error": self.cellwise_error,
            "choices": asdict(self.choices),
            "tables": as_lists(self.tables),
            "blocks": {name: as_lists(block) for name, block in self.blocks.items()},
            "modules": module_documents(self.modules),
            "own_layouts": self.own_layouts,
            "forecast": self.forecast and asdict(self.forecast),
            "parts": [part._document() for part in self.split],
        }

    def _why_no_modules(self) -> str:
        if self.split:
            return (
                "it is split into several circuits. Replace those of each of its parts and give "
                "them to with_parts, or encode the book with split=False."
            )
        if not self.blocks:
            return "none of its circuits was trained."
        return "its folder holds their gates alone. Encode the book again."


def trained_encoding(
    tables: Tables,
    scale: float,
    choices: Choices,
    modules: dict[str, CircuitModule],
    targets: Mapping[str, Floats],
    histories: Mapping[str, Floats],
    own: Collection[str] = (),
) -> Encoding:
    """The encoding of modules that have been trained on ``targets``. The user made ``own``."""
    outputs = {name: module().detach().numpy() for name, module in modules.items()}
    return Encoding(
        tables,
        oracle_of(modules),
        scale,
        cellwise_error(cell_values(outputs), cell_values(targets)),
        _with_sizes(choices, modules, own),
        {name: BlockFit(targets[name], outputs[name], histories[name]) for name in modules},
        modules=modules,
        own_layouts={name: gate_layout(modules[name]) for name in own},
    )


def joined_encoding(book: Tables, parts: Sequence[Encoding]) -> Encoding:
    """The whole of ``book``, from encodings of its dates. Its own grid is not used."""
    scales = np.array([part.scale for part in parts])
    shares = np.array([part.grid.cva for part in parts])
    shares /= shares.sum()
    own = [name for name in parts[0].blocks if any(name in part.own_layouts for part in parts)]
    choices = replace(largest_part(parts).choices, own_blocks=tuple(own))
    if choices.grid_error_estimate is not None:
        grid_errors = [part.choices.grid_error_estimate or 0.0 for part in parts]
        choices = replace(choices, grid_error_estimate=float(shares @ grid_errors))
    blocks = joined_blocks([part.blocks for part in parts], scales)
    return Encoding(
        joined_tables(book, [part.tables for part in parts if part.tables]),
        WholeBookOracle(blocks),
        float(scales.sum()),
        float(shares @ [part.cellwise_error for part in parts]),
        choices,
        blocks,
        split=tuple(parts),
    )


def largest_part(parts: Sequence[Encoding]) -> Encoding:
    """The widest circuit, and among equals the longest."""
    return max(parts, key=lambda part: (len(part.oracle.wires), len(part.oracle.grover)))


def cellwise_error(encoded: Floats, tabulated: Floats) -> float:
    """Σ|encoded − tabulated| / Σ tabulated, over the cells' contributions."""
    return float(np.abs(encoded - tabulated).sum() / tabulated.sum())


def _check_part(place: int, part: object, original: Encoding) -> None:
    if not isinstance(part, Encoding):
        raise InputError(f"parts[{place}] must be an Encoding, not {type(part).__name__}.")
    if _purpose(part) != _purpose(original):
        raise InputError(
            f"parts[{place}] does not hold the tables of this encoding's parts[{place}]. "
            "Give its own parts, in their order."
        )
    if part.modules and not same_gates(oracle_of(part.modules), part.oracle):
        raise InputError(
            f"The modules of parts[{place}] have changed since its oracle was built. "
            "Give part.with_modules(), which has their current weights."
        )


def _purpose(part: Encoding) -> tuple[object, ...]:
    """What a part is meant to hold, whatever its circuits."""
    targets = [block.target.tolist() for block in part.blocks.values()]
    return part.scale, part.grid.dates.tolist(), targets


def _with_sizes(
    choices: Choices, modules: Mapping[str, CircuitModule], own: Collection[str]
) -> Choices:
    loader, terms = (
        modules["distribution"].ansatz,
        getattr(modules["exposure"].ansatz, "terms", None),
    )
    return replace(
        choices,
        terms=None if terms is None else len(terms),
        layers=loader.layers if isinstance(loader, ChainLayers) else None,
        own_blocks=tuple(own),
    )


def _from_document(document: Mapping[str, Any], oracle: Oracle) -> Encoding:
    choices = document["choices"]
    return Encoding(
        Tables(**document["tables"]),
        oracle,
        float(document["scale"]),
        float(document["cellwise_error"]),
        Choices(**choices | {key: tuple(choices.get(key, ())) for key in ("qubits", "own_blocks")}),
        {
            name: BlockFit(**{key: np.array(values) for key, values in block.items()})
            for name, block in dict(document["blocks"]).items()
        },
        modules=restored_modules(document.get("modules", {})),
        forecast=_forecast(document),
        own_layouts=dict(document.get("own_layouts", {})),
    )


def _forecast(document: Mapping[str, Any]) -> ErrorForecast | None:
    stored = document.get("forecast")
    return stored and ErrorForecast(**stored | {"shares": tuple(stored["shares"])})
