"""A self-contained HTML page of text, tables and pictures. All text is escaped."""

import base64
import io
import re
import tomllib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from qcva_pl import __version__
from qcva_pl.reports.tables import Format, formatted
from qcva_pl.support.display import Row
from qcva_pl.support.files import write_atomically

# In inches: small, so that the lettering can still be read on a phone.
_PICTURE_SIZE = (5.6, 3.8)
_MAX_OPEN_ROWS = 16
_FIGURE = re.compile(r"(< )?[-+–\d,.%]*( (to|of) [-\d,.]+)?")


class KeyFigure(NamedTuple):
    label: str
    value: str
    notes: Sequence[str]


class Column(NamedTuple):
    heading: str
    classes: str


@dataclass(frozen=True)
class Table:
    """A ``folded`` table shows only its caption until the reader opens it."""

    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]
    folded: bool = False

    @classmethod
    def of_notes(cls, caption: str, rows: Sequence[Row]) -> "Table":
        return cls(caption, [Column("", kind) for kind in ("label", "number", "note")], rows)

    @classmethod
    def of_text(cls, caption: str, cells: Mapping[str, Sequence[str]]) -> "Table":
        """Columns that are already formatted. Those that hold figures are set to the right."""
        columns = [
            Column(heading, "number" if all(map(_FIGURE.fullmatch, column)) else "")
            for heading, column in cells.items()
        ]
        rows = list(zip(*cells.values(), strict=True))
        return cls(caption, columns, rows, folded=len(rows) > _MAX_OPEN_ROWS)

    @classmethod
    def of(
        cls, caption: str, frame: pd.DataFrame, layout: Mapping[str, tuple[str, Format]]
    ) -> "Table":
        """Those columns of ``layout`` that the frame has, each with a heading and a format.

        A column whose name starts with ``paper_`` holds published figures, and is shaded.
        """
        names = [name for name in layout if name in frame and name.removeprefix("paper_") in frame]
        columns = [
            Column(
                layout[name][0],
                "number " * bool(layout[name][1]) + "published" * name.startswith("paper_"),
            )
            for name in names
        ]
        cells = [[formatted(value, layout[name][1]) for value in frame[name]] for name in names]
        return cls(caption, columns, list(zip(*cells, strict=True)))

    def transposed(self) -> "Table":
        """Rows as columns, headed by their first cells. The first row is the published one."""
        (_, published, *ours), *rows = zip(
            [c.heading for c in self.columns], *self.rows, strict=True
        )
        columns = [Column("", ""), Column(published, "number published")]
        return Table(self.caption, columns + [Column(name, "number") for name in ours], rows)


@dataclass(frozen=True)
class Picture:
    """A ``wide`` picture keeps its size and scrolls."""

    caption: str
    uri: str
    wide: bool = False

    @classmethod
    def of(cls, caption: str, plot: Callable[..., object], *arguments: Any) -> "Picture":
        """What a plot function draws."""
        figure = Figure(_PICTURE_SIZE, layout="constrained")
        plot(*arguments, ax=figure.add_subplot())
        return cls(caption, data_uri(figure))


@dataclass(frozen=True)
class Section:
    """``reasons`` say why figures differ from the paper's. ``closing_tables`` come last."""

    title: str
    text: Sequence[str] = ()
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()
    reasons: Sequence[str] = ()
    closing_tables: Sequence[Table] = ()

    @property
    def has_picture_beside(self) -> bool:
        """Whether a wide screen has room for its one picture beside the text and the tables."""
        are_narrow = all(table.columns[-1].classes == "note" for table in self.tables)
        return len(self.pictures) == 1 and are_narrow


def words_of(file: str, section: str) -> dict[str, Any]:
    """One section's prose, from a TOML file beside this one."""
    return tomllib.loads(_resource(file))[section]


@contextmanager
def foreign_letters() -> Iterator[None]:
    """The browser sets a picture's text, so letters that Matplotlib's font lacks do no harm."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


def data_uri(figure: Figure, **options: Any) -> str:
    image = io.BytesIO()
    # With a fixed salt and no date, the same picture is the same bytes.
    with matplotlib.rc_context({"svg.hashsalt": "qcva", "svg.fonttype": "none"}), foreign_letters():
        figure.savefig(image, format="svg", dpi=170, metadata={"Date": None}, **options)
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def write_page(
    path: Path,
    title: str,
    lead: str,
    sections: Sequence[Section],
    alerts: Sequence[str] = (),
    key_figures: Sequence[KeyFigure] = (),
) -> None:
    template = jinja2.Template(
        _resource("page.html"), autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    page = template.render(
        title=title,
        lead=lead,
        sections=sections,
        alerts=alerts,
        key_figures=key_figures,
        version=__version__,
    )
    write_atomically(path, page + "\n")


def _resource(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
