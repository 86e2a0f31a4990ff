"""Opening a case file or a tables file."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qcva_pl.errors import InputError
from qcva_pl.finance.case import Case
from qcva_pl.finance.scenarios import Scenarios
from qcva_pl.grids.tables import Tables
from qcva_pl.inputs.case_file import CaseFile
from qcva_pl.inputs.documents import FORMAT_VERSION
from qcva_pl.inputs.sections.fields import field_key
from qcva_pl.inputs.sections.sources import Notes
from qcva_pl.inputs.tables_file import holds_tables, read_tables
from qcva_pl.inputs.tabular.columns import located
from qcva_pl.inputs.tabular.text import decode, encoding_advice, quoted, read_bytes
from qcva_pl.support import checks
from qcva_pl.support.files import check_version

if TYPE_CHECKING:
    from qcva_pl.inputs.scenarios.case_file import ScenariosFile

PAPER_CASE = Path(__file__).with_name("two_assets.toml")


def load_case(source: str | PathLike[str] | Mapping[str, Any]) -> Case | Scenarios | Tables:
    """Read a case file (TOML), a tables file (JSON), or a mapping with the structure of either.

    A case file with a ``[scenarios]`` section gives ``Scenarios``.

    Args:
        source: The file's path, or the mapping. Paths in a case file are relative to that file.
            In a mapping they are relative to the working folder, a pandas DataFrame may stand
            wherever a path may, and ``trades`` may list trades that were built in Python.

    Raises:
        InputError: Naming the file, the field and the value at fault.

    Examples:
        >>> case = load_case({
        ...     "recovery": 0.4,
        ...     "exposure": {"dates": 4},
        ...     "discount": {"rate": "3%"},
        ...     "credit": {"hazard_rate": 0.02},
        ...     "assets": [{"name": "ALPHA", "spot": 100, "volatility": 0.25}],
        ...     "trades": [{"asset": "ALPHA", "type": "call", "strike": 95, "maturity": "1Y"}],
        ... })
        >>> case.dates
        (0.25, 0.5, 0.75, 1.0)
    """
    return load_with_notes(source)[0]


def load_netting_sets(
    source: str | PathLike[str] | Mapping[str, Any],
) -> dict[str, Case | Scenarios]:
    """Read a case whose blotter or cube holds several netting sets, as one case for each.

    The cases share the market. Each takes its credit curve, recovery, collateral and wrong-way
    risk from its entry in ``netting_sets``, and otherwise from the case as a whole.

    Args:
        source: A case file or a mapping, as for ``load_case``.

    Returns:
        The cases by the name of their netting set, or of their counterparty if they have none.

    Raises:
        InputError: Naming the file, the field and the value at fault.

    Examples:
        >>> _ = Path("trades.csv").write_text(
        ...     "Counterparty,Underlying,Type,Strike,Expiry\\n"
        ...     "Acme,ALPHA,call,95,1Y\\nBolt,ALPHA,put,90,2Y\\n"
        ... )
        >>> cases = load_netting_sets({
        ...     "recovery": 0.4,
        ...     "exposure": {"dates": 4},
        ...     "discount": {"rate": "3%"},
        ...     "credit": {"hazard_rate": 0.02},
        ...     "netting_sets": {"Bolt": {"credit": {"hazard_rate": 0.05}}},
        ...     "assets": [{"name": "ALPHA", "spot": 100, "volatility": 0.25}],
        ...     "trades": "trades.csv",
        ... })
        >>> {name: case.credit.hazard_rate for name, case in cases.items()}
        {'Acme': 0.02, 'Bolt': 0.05}
    """
    return {case.name: case for case, _ in netting_sets_with_notes(source)}


def paper_case() -> Case:
    """The paper's netting set: a long EURO STOXX 50 call and a short SMI put."""
    return CaseFile(_parse(PAPER_CASE), PAPER_CASE.stem, PAPER_CASE.parent).case()[0]


def load_with_notes(source: object) -> tuple[Case | Scenarios | Tables, Notes]:
    """As ``load_case``, with a note for each input of where it was read, and in which unit."""
    with _open_document(source) as (document, name, folder):
        if holds_tables(document):
            return read_tables(document, name or "tables"), []
        return _case_file(document, name, folder).case()


def netting_sets_with_notes(source: object) -> Sequence[tuple[Case | Scenarios, Notes]]:
    """As ``load_netting_sets``, with each case's notes."""
    with _open_document(source) as (document, name, folder):
        if holds_tables(document):
            raise InputError("a tables file has no trades to divide into netting sets.")
        return _case_file(document, name, folder).netting_sets()


def _case_file(document: Mapping, name: str | None, folder: Path) -> "CaseFile | ScenariosFile":
    if "scenarios" not in map(field_key, document):
        return CaseFile(document, name or "netting set", folder)
    # Its readers import pandas, which other cases start quicker without.
    from qcva_pl.inputs.scenarios.case_file import ScenariosFile

    return ScenariosFile(document, name or "netting set", folder)


@contextmanager
def _open_document(source: object) -> Iterator[tuple[Mapping, str | None, Path]]:
    """The document, its file's name and its folder. A fault in the block is blamed on the file."""
    if isinstance(source, Mapping):
        _check_format(source)
        yield source, None, Path()
    elif isinstance(source, str | PathLike):
        path = Path(source).expanduser()
        document = _parse(path)
        with located(str(path)):
            _check_format(document)
            yield document, path.stem, path.parent
    else:
        raise InputError(f"A case must be a path or a mapping, not {quoted(source)}.")


def _check_format(document: Mapping) -> None:
    """This comes first, because a newer format may have fields that would be called unknown."""
    for key, version in document.items():
        if field_key(key) == "format_version":
            is_text = isinstance(version, str) and re.fullmatch(r"[0-9]{1,9}", version)
            check_version(
                checks.whole(key, int(version) if is_text else version, 1), FORMAT_VERSION
            )


def _parse(path: Path) -> dict[str, Any]:
    content = read_bytes(path)
    text = decode(content, str(path))
    # Text pasted from a web page has no-break spaces. Those within quotation marks are meant.
    text = re.sub(r"(?m)^[^\"'\n]*\xa0", lambda start: start[0].replace("\xa0", " "), text)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        document = (
            json.loads(text, object_pairs_hook=_once_each) if is_json else tomllib.loads(text)
        )
    except (ValueError, RecursionError) as error:
        kind = "JSON" if is_json else "TOML"
        # In Shift-JIS, half of a character may be read as a backslash or a quotation mark.
        advice = f" {encoding_advice(content)}".rstrip()
        line = _line(text, error, may_be_a_path=not advice)
        raise InputError(f"{path} is not valid {kind}: {error}.{line}{advice}") from None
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


def _line(text: str, error: Exception, *, may_be_a_path: bool) -> str:
    """The line that a syntax error points at, which shows the field and the value."""
    if not (number := re.search(r"line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(number[1]) - 1].strip()
    hint = " Write a path with / or in 'single quotes'." if may_be_a_path and "\\" in line else ""
    return f" The line is {quoted(line)}.{hint}"
