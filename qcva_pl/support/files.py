"""The package's own files: versioned, and never left half written by a crash."""

import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qcva_pl.errors import InputError

# Plain values, as JSON holds them.
Document = dict[str, Any]


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace ``path`` with bytes, or text in UTF-8, in one step that survives a power cut."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def make_out_folder(out: str | os.PathLike[str]) -> Path:
    """The folder that ``out`` names, which is made unless it is there already."""
    path = Path(out).expanduser()
    if path.exists() and not path.is_dir():
        raise InputError(f"out must be a folder, but {path} is a file.")
    path.mkdir(parents=True, exist_ok=True)
    return path


def write_json(path: Path, version: int, document: Mapping[str, Any]) -> None:
    """Write a JSON document that states its format version."""
    write_atomically(path, json.dumps({"format_version": version, **document}) + "\n")


def check_version(version: object, newest: int) -> None:
    """Refuse a file from a later release."""
    if version not in range(1, newest + 1):
        raise InputError(
            f"format_version is {version!r}, but this release reads up to {newest}. "
            "Upgrade qcva_pl to open it."
        )


def spreadsheet_safe(text: str) -> str:
    """``text`` behind a quote if it would run as a formula, or could be taken for such a guard."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", "'")) else text


@contextmanager
def reading_json(path: Path, newest: int) -> Iterator[dict[str, Any]]:
    """Open what ``write_json`` wrote. A fault met inside the block is blamed on the file."""
    try:
        document = json.loads(path.read_bytes())
        check_version(document["format_version"], newest)
        yield document
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except KeyError as error:
        raise InputError(f"{path}: the field {error} is missing.") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged, or was not written by qcva_pl: {error}.") from None
