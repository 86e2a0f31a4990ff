"""A self-contained HTML page of text, tables and pictures. All text is escaped."""

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from qcva_pl import __version__
from qcva_pl.plots.style import SIZE
from qcva_pl.reports.tables import Format, formatted
from qcva_pl.support.files import write_atomically


class Column(NamedTuple):
    heading: str
    classes: str


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]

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
        figure = Figure(SIZE, layout="constrained")
        plot(*arguments, ax=figure.add_subplot())
        return cls(caption, data_uri(figure))


@dataclass(frozen=True)
class Section:
    """``reasons`` say why figures differ from the paper's."""

    title: str
    text: Sequence[str] = ()
    tables: Sequence[Table] = ()
    pictures: Sequence[Picture] = ()
    reasons: Sequence[str] = ()


def data_uri(figure: Figure) -> str:
    image = io.BytesIO()
    # With a fixed salt and no date, the same picture is the same bytes.
    with matplotlib.rc_context({"svg.hashsalt": "qcva"}):
        figure.savefig(image, format="svg", dpi=170, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def write_page(
    path: Path, title: str, lead: str, sections: Sequence[Section], alerts: Sequence[str] = ()
) -> None:
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Template(
        source, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    page = template.render(
        title=title, lead=lead, sections=sections, alerts=alerts, version=__version__
    )
    write_atomically(path, page + "\n")
