"""Opening a case file or a tables file."""

import json
import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.grids.tables import Tables
from qcva_pl.inputs.case_file import read_case
from qcva_pl.inputs.documents import FORMAT_VERSION
from qcva_pl.inputs.sections.fields import field_key
from qcva_pl.inputs.tables_file import holds_tables, read_tables
from qcva_pl.inputs.tabular.columns import located
from qcva_pl.inputs.tabular.text import decode, quoted, read_bytes
from qcva_pl.support import checks
from qcva_pl.support.files import check_version

PAPER_CASE = Path(__file__).with_name("two_assets.toml")


def load_case(source: str | PathLike[str] | Mapping[str, Any]) -> Case | Tables:
    """Read a case file (TOML), a tables file (JSON), or a mapping with the structure of either.

    Paths in a case file are relative to that file. In a mapping they are relative to the working
    folder, and a pandas DataFrame may stand wherever a path may.

    Raises:
        InputError: Naming the file, the field and the value at fault.
    """
    return load_with_notes(source)[0]


def paper_case() -> Case:
    """The paper's netting set: a long EURO STOXX 50 call and a short SMI put."""
    return read_case(_parse(PAPER_CASE), PAPER_CASE.stem, PAPER_CASE.parent)[0]


def load_with_notes(source: object) -> tuple[Case | Tables, list[tuple[str, str]]]:
    """As ``load_case``, with a note for each input of where it was read, and in which unit."""
    if isinstance(source, Mapping):
        return _read(source, None, Path())
    if not isinstance(source, str | PathLike):
        raise InputError(f"A case must be a path or a mapping, not {quoted(source)}.")
    path = Path(source).expanduser()
    document = _parse(path)
    with located(str(path)):
        return _read(document, path.stem, path.parent)


def _read(
    document: Mapping, name: str | None, folder: Path
) -> tuple[Case | Tables, list[tuple[str, str]]]:
    # First of all, because a newer format may have fields that would be called unknown.
    for key, version in document.items():
        if field_key(key) == "format_version":
            check_version(checks.whole(key, version, 1), FORMAT_VERSION)
    if holds_tables(document):
        return read_tables(document, name or "tables"), []
    return read_case(document, name or "netting set", folder)


def _parse(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), str(path))
    # Text pasted from a web page has no-break spaces. Those within quotation marks are meant.
    text = re.sub(r"(?m)^[^\"'\n]*\xa0", lambda start: start[0].replace("\xa0", " "), text)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        document = (
            json.loads(text, object_pairs_hook=_once_each) if is_json else tomllib.loads(text)
        )
    except (ValueError, RecursionError) as error:
        kind = "JSON" if is_json else "TOML"
        raise InputError(f"{path} is not valid {kind}: {error}.{_line(text, error)}") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} must hold a JSON object, not {quoted(document)}.")
    return document


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"{key} is given twice")
        found[key] = value
    return found


def _line(text: str, error: Exception) -> str:
    """The line that a syntax error points at, which shows the field and the value."""
    if not (number := re.search(r"line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(number[1]) - 1].strip()
    hint = " Write a path with / or in 'single quotes'." if "\\" in line else ""
    return f" The line is {quoted(line)}.{hint}"
