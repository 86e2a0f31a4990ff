"""NumPy's .npy and .npz files. Their headers are read first, so that no pickle is ever opened."""

import math
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.lib import format as npy

from qcva_pl.errors import InputError
from qcva_pl.inputs.scenarios.cube import Cube
from qcva_pl.inputs.scenarios.long_text import check_size
from qcva_pl.inputs.tabular.columns import Column, Conventions, located
from qcva_pl.inputs.tabular.text import warn
from qcva_pl.support import limits

_ZIP = b"PK\x03\x04"
_LAYOUT = "an array indexed [path, date]"


def read_arrays(path: Path, conventions: Conventions) -> Cube | None:
    """The values, and any dates beside them; or None for a file of another kind."""
    with path.open("rb") as file:
        start = file.read(len(npy.MAGIC_PREFIX))
        if start == npy.MAGIC_PREFIX:
            return Cube({"": _array(file, path.stat().st_size)}, None, _LAYOUT)
    if not start.startswith(_ZIP):
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            arrays = _members(archive, path)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"the archive is cut off or damaged: {error}.") from None
    dates = None
    if "dates" in arrays:
        if (listed := arrays["dates"]).ndim != 1:
            raise InputError(f"dates must be a list, but its shape is {listed.shape}.")
        limits.check_count("dates", len(listed), limits.MOST_DATES)
        cells = listed.astype(str) if listed.dtype.kind in "MS" else listed
        dates = Column("the date in years", cells.tolist(), "dates[{}]".format, conventions)
    return Cube({"": arrays["values"]}, dates, _LAYOUT)


def _members(archive: zipfile.ZipFile, path: Path) -> dict[str, np.ndarray]:
    names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
    others = [name for name in names if name != "dates"]
    if "values" not in names and len(others) != 1:
        found = ", ".join(names) or "no array. Save a workbook as CSV"
        raise InputError(f"an .npz file needs an array named values, but this has {found}.")
    wanted = {"values": "values" if "values" in names else others[0]}
    wanted |= {"dates": "dates"} if "dates" in names else {}
    if unread := [name for name in names if name not in wanted.values()]:
        warn(f"{path}: only values and dates are read, and not {', '.join(unread)}.")
    arrays = {}
    for key, name in wanted.items():
        entry = archive.getinfo(f"{name}.npy")
        with located(name), archive.open(entry) as file:
            arrays[key] = _array(file, entry.file_size)
    return arrays


def _array(file: IO[bytes], size: int) -> np.ndarray:
    check_size(size)
    file.seek(0)
    try:
        is_first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(file)
    except (ValueError, SyntaxError, TokenError) as error:
        raise InputError(f"the array's header is damaged: {error}.") from None
    if dtype.hasobject:
        raise InputError("the array holds pickled objects, which are never loaded. Save numbers.")
    limits.check_count("values", count := math.prod(shape), limits.MOST_SCENARIO_VALUES)
    if (stored := (size - file.tell()) // max(dtype.itemsize, 1)) < count:
        row = np.unravel_index(stored, shape, "F" if by_column else "C")[0] if shape else 0
        raise InputError(f"the file is cut off in row {row} of an array of shape {shape}.")
    file.seek(0)
    try:
        return npy.read_array(file, allow_pickle=False)
    except ValueError as error:
        raise InputError(f"the array is damaged: {error}.") from None
