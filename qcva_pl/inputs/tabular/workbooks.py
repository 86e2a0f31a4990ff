"""The cells of Excel workbooks: .xlsx through openpyxl, and .xls through xlrd.

Both give a cell's number format. Without it, a 25% that Excel stores as 0.25 could not be told
from a quarter of one per cent.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from qcva_pl.errors import InputError
from qcva_pl.inputs.tabular.numerals import Quantity
from qcva_pl.support import limits

Worksheet: TypeAlias = tuple[str, Iterable[list[Any]]]

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """Whether a file begins as a workbook does, whatever its name."""
    return content.startswith((_XLSX, _XLS))


def worksheets(content: bytes, origin: str) -> Iterator[Worksheet]:
    """Each sheet's name and rows. They are read on demand, so do that within ``reading``."""
    return _xlsx_sheets(content, origin) if content.startswith(_XLSX) else _xls_sheets(content)


@contextmanager
def reading(origin: str) -> Iterator[None]:
    """Turn the faults of a damaged workbook into one InputError."""
    try:
        with warnings.catch_warnings():
            # Its warnings concern styles and extensions, which play no part here.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except Exception as error:  # They come from the archive, XML or cell layer.
        raise InputError(
            f"{origin} is not a readable .xlsx or .xls workbook: {str(error).rstrip('.')}. "
            "Save it as .xlsx, with no password."
        ) from error


def _xlsx_sheets(content: bytes, origin: str) -> Iterator[Worksheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > limits.MOST_UNPACKED_BYTES:
        most = limits.MOST_UNPACKED_BYTES // 2**20
        raise InputError(f"{origin} unpacks to more than the limit of {most} MB.")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Exporters often record the wrong size.
        rows = sheet.iter_rows()
        yield (
            sheet.title,
            ([_value(cell.value, cell.number_format) for cell in row] for row in rows),
        )


def _xls_sheets(content: bytes) -> Iterator[Worksheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> Any:
        match cell.ctype:
            case xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            case xlrd.XL_CELL_BOOLEAN:
                return bool(cell.value)
            case xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code[cell.value]
            case xlrd.XL_CELL_NUMBER:
                style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                number = int(cell.value) if cell.value.is_integer() else cell.value
                return _value(number, style and style.format_str)
        return cell.value

    for sheet in book.sheets():
        yield sheet.name, ([value(cell) for cell in row] for row in sheet.get_rows())


def _value(value: Any, number_format: str | None) -> Any:
    if type(value) in (int, float) and number_format and "%" in number_format:
        # Excel stores 25% as 0.25, unless the sign is mere text in the format.
        literal = re.search(r'"\s*%|\\%', number_format)
        return Quantity(float(value), "percent" if literal else "decimal")
    return value
