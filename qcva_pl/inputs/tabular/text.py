"""Files as bytes and as text, whatever program saved them."""

import codecs
import re
import unicodedata
import warnings
from pathlib import Path

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.support import limits

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x19]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_LONGEST_QUOTATION = 60


def read_bytes(path: Path) -> bytes:
    """The content of a file that is neither empty nor past the size limit."""
    too_large = f"{path} is larger than the limit of {limits.MOST_FILE_BYTES // 2**20} MB."
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        if path.stat().st_size > limits.MOST_FILE_BYTES:
            raise InputError(too_large)
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded as well.
            content = file.read(limits.MOST_FILE_BYTES + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}.") from None
    if len(content) > limits.MOST_FILE_BYTES:
        raise InputError(too_large)
    if not content.strip():
        raise InputError(f"{path} is empty.")
    return content


def decode(content: bytes, origin: str, encoding: str | None = None) -> str:
    """Text with Unix line ends, from Unicode in any form or else from Windows-1252."""
    declared = encoding or _marked_encoding(content)
    try:
        text = content.decode(declared) if declared else _unmarked_text(content, origin)
    except LookupError:
        raise InputError(f"{origin}: the encoding {encoding!r} is unknown.") from None
    except ValueError:
        raise InputError(f"{origin} is not a text file in {declared}.") from None
    if control := _CONTROL_CHARACTERS.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{origin} is not a text file: line {line} has the byte {control[0]!r}.")
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def tidy(text: str) -> str:
    """Text without stray, invisible or typographic spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def folded(name: object) -> str:
    """A name as it is compared: letter case and spacing make no difference."""
    return tidy(str(name)).casefold()


def words(header: object) -> str:
    """A header in lower case, with ZeroRate and zero_rate taken apart."""
    return folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", str(header)))


def quoted(value: object) -> str:
    """A value as an error message shows it, cut short if it is long."""
    try:
        text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    except ValueError:
        return "a number of thousands of digits"
    return text if len(text) <= _LONGEST_QUOTATION else text[:_LONGEST_QUOTATION] + "..."


def _marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero in every other byte."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:1000]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def _unmarked_text(content: bytes, origin: str) -> str:
    """UTF-8, with Windows-1252 for any byte that is not: edited files can hold both."""
    text = content.decode("utf-8", "surrogateescape")
    # Western words have an accent here and there; other scripts fill whole words.
    foreign = re.search("[\udc80-\udcff]{4,}", text)
    if foreign and not _CONTROL_CHARACTERS.search(text):
        sample = quoted(foreign[0].translate(_WINDOWS))
        warnings.warn(
            f"{origin} was read as Windows-1252, which gives {sample}. "
            "If that is wrong, save it as UTF-8 or, for a table, set encoding.",
            QcvaWarning,
            stacklevel=2,
        )
    return text.translate(_WINDOWS)
