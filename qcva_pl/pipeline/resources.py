"""The paper's resource tables for a book: its chosen construction, and the paper's beside it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qcva_pl.books import AnyBook, as_book
from qcva_pl.constructions.encode import construction_named, encode_with
from qcva_pl.constructions.paper import untrained_oracle
from qcva_pl.constructions.settings import Settings
from qcva_pl.errors import InputError
from qcva_pl.hardware import IBMDevice, embeds_in_heavy_hex
from qcva_pl.hardware.compilation import sizes
from qcva_pl.hardware.compilation.qasm import exporter, openqasm
from qcva_pl.support.display import records_table, titled
from qcva_pl.support.files import Document, write_atomically

FORMAT_VERSION = 1


def resource_tables(
    book: AnyBook,
    settings: Settings,
    powers: Sequence[int],
    backend: IBMDevice | None,
    qasm: Path | None,
    progress: bool,
) -> Document:
    """The document that ``qcva resources --json`` prints. With ``qasm``, export its circuits.

    A case with own credit has a second circuit, whose document and folder are both named dva.
    """
    if backend:
        sizes.coupled_backend(backend)
    if qasm:
        exporter()
        qasm.mkdir(parents=True, exist_ok=True)
    asked, construction = as_book(book), construction_named(settings.preset)
    # Only an export needs the trained weights.
    oracle = None if qasm else construction.untrained_oracle(asked, settings)
    oracle = oracle or encode_with(book, settings, progress).oracle
    subject = sizes.route(oracle, backend) if backend else oracle
    document = {
        "format_version": FORMAT_VERSION,
        "name": book.name,
        "backend": backend and backend.name,
        "preset": settings.preset,
        **sizes.summary(subject, powers),
        "heavy_hex": embeds_in_heavy_hex(oracle),
    }
    if qasm:
        for power in powers:
            write_atomically(qasm / f"power_{power}.qasm", openqasm(subject, power))
    if not construction.is_baseline:
        document["paper"] = _comparison(book, powers, backend)
    if asked.mirrored:
        folder = qasm and qasm / "dva"
        document["dva"] = resource_tables(
            asked.mirrored, settings, powers, backend, folder, progress
        )
    return document


def resource_text(document: Document) -> str:
    """The same tables, for a terminal."""
    routed = f", routed on {document['backend']}" if document["backend"] else ""
    sections = [titled(document["name"], f"the size of Q^k A at each power k{routed}")]
    sections.append(_section(document["preset"], document))
    if dva := document.get("dva"):
        sections.append(f"For the DVA, {_section(dva['preset'], dva)}")
    if paper := document.get("paper"):
        refusal = paper.get("unavailable")
        sections.append(f"paper preset: {refusal}" if refusal else _section("paper", paper))
    return "\n\n".join(sections)


def _comparison(book: AnyBook, powers: Sequence[int], backend: IBMDevice | None) -> Document:
    try:
        oracle = untrained_oracle(book)
        subject = sizes.route(oracle, replace(backend, layout=None)) if backend else oracle
    except InputError as error:
        return {"unavailable": str(error)}
    return {**sizes.summary(subject, powers), "heavy_hex": embeds_in_heavy_hex(oracle)}


def _section(preset: str, found: Document) -> str:
    place = f" on {found['layout']}" if found["layout"] else ""
    swaps = "embeds in heavy-hex" if found["heavy_hex"] else "needs swaps on heavy-hex"
    title = f"{preset} preset: {found['qubits']} qubits{place}; A {swaps}"
    return f"{title}\n{records_table(found['rows'])}\n\n{records_table(found['parts'])}"
