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
# Western words have an accent here and there. Other scripts fill whole words, or use bytes that
# Windows-1252 leaves undefined or gives to rare signs.
_FOREIGN = re.compile(
    "[\udc80-\udcff]{4,}|[\udc81-\udc83\udc86-\udc88\udc8d\udc8f\udc90\udc98\udc9d\udc9f"
    "\udca1\udca4\udca6\udca8\udcac\udcaf\udcb8\udcbf][!-\udcff]{0,8}"
    "|(?<=[A-Za-z])[\udca3\udca5\udcb1\udcb3\udcb9\udcbe][a-z]+|(?:[\udc81-\udc9f][@-\udcff]){2,}"
    # Some pairs of their bytes happen to be valid UTF-8.
    "|[\x80-\ud7ff]+[\udc80-\udcff]+|[\udc80-\udcff]+[\x80-\ud7ff]+"
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 850, 866, 874, 932, 936, 949, 950)]
_LONGEST_QUOTATION = 60


def warn(message: str) -> None:
    """State an assumption about an input, under which the work goes on."""
    warnings.warn(message, QcvaWarning, stacklevel=3)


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
    declared = encoding or marked_encoding(content)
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


def encoding_advice(content: bytes) -> str:
    """What to tell the owner of a file that is not in Unicode, or nothing if it is."""
    try:
        content.decode(marked_encoding(content) or "utf-8")
    except ValueError:
        return f"The file's encoding is not UTF-8.{_likely_code_pages(content)} Save it as UTF-8."
    return ""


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


def as_text(cell: object) -> str:
    """A cell as a label. A workbook gives each date a time of day, which is left out."""
    return str(cell).removesuffix(" 00:00:00")


def quoted(value: object) -> str:
    """A value as an error message shows it, cut short if it is long."""
    try:
        text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    except ValueError:
        return "a number of thousands of digits"
    return text if len(text) <= _LONGEST_QUOTATION else text[:_LONGEST_QUOTATION] + "..."


def marked_encoding(content: bytes) -> str | None:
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
    foreign = _FOREIGN.search(text)
    if foreign and not _CONTROL_CHARACTERS.search(text):
        sample = quoted(foreign[0].translate(_WINDOWS))
        warn(
            f"{origin} was read as Windows-1252, which gives {sample}. If that is wrong, save it "
            f"as UTF-8 or, for a table, set encoding.{_likely_code_pages(content)}"
        )
    return text.translate(_WINDOWS)


def _likely_code_pages(content: bytes) -> str:
    """A suggestion only: a few words fit many code pages, so none is ever applied unasked."""
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:200])
    names = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)][:3]
    return f" It may be in {' or '.join(names)}." if names else ""
