"""An HTML report as a browser would parse it."""

from base64 import b64decode
from html.parser import HTMLParser
from xml.etree import ElementTree


def draw_no_pictures(monkeypatch):
    """Leave reports' pictures blank: they take longer than a small run does."""
    from qcva_pl.reports import run_report
    from qcva_pl.reports.page import Picture

    monkeypatch.setattr(Picture, "of", lambda caption, *_: Picture(caption, ""))
    monkeypatch.setattr(run_report, "circuit_drawing", lambda *_: Picture("", ""))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.tables, self._cell = [], False
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif tag in ("td", "th"):
            self.tables[-1][-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell = False

    def handle_data(self, data):
        self.text += data
        if self._cell:
            self.tables[-1][-1][-1] += data

    def table(self, caption):
        """The columns, by heading, of the one table whose caption starts so."""
        labels = [found.get("aria-label", "") for found in self.named("table")]
        (place,) = (n for n, label in enumerate(labels) if label.startswith(caption))
        return {heading: cells for heading, *cells in zip(*self.tables[place], strict=True)}

    @property
    def rows(self):
        return [row for table in self.tables for row in table]

    @property
    def picture_texts(self):
        """The lettering of each picture, which must be well-formed SVG."""
        sources = (b64decode(image["src"].partition(",")[2]) for image in self.images)
        return [list(ElementTree.fromstring(source).itertext()) for source in sources]

    def named(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]

    @property
    def headings(self):
        return self.named("h2")

    @property
    def images(self):
        return self.named("img")

    @property
    def is_self_contained(self):
        links = [
            value
            for _, found in self.tags
            for key, value in found.items()
            if key in ("src", "href")
        ]
        return all(link.startswith(("data:", "#")) for link in links) and not self.named("script")
