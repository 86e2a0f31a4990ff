"""The logical and routed sizes of several oracles, side by side."""

from collections.abc import Iterable, Mapping
from functools import partial

import pandas as pd

from qcva_pl.circuits.oracle import Oracle
from qcva_pl.errors import InputError
from qcva_pl.hardware import resources
from qcva_pl.hardware.compilation.sizes import POWERS
from qcva_pl.studies.workers import Workers


def resource_table(
    oracles: Mapping[str, Oracle],
    *,
    powers: Iterable[int] = POWERS,
    backend: str | None = None,
    workers: Workers | None = None,
) -> pd.DataFrame:
    """Count the gates and the depth of Qᵏ·A for several oracles, side by side.

    Args:
        oracles: The oracles, by the names that the table should give them.
        powers: The Grover powers k.
        backend: A processor or its model, such as ``"fake_fez"``, for which to add routed sizes.
        workers: Where the parts run. The default is this process.

    Returns:
        A row for each ``oracle`` and ``power``, with the columns of ``hardware.resources``.

    Examples:
        >>> table = resource_table({"test": qcva_pl.studies.validation_oracle()}, powers=[0, 1])
        >>> table["power"].tolist(), table["cnots"].is_monotonic_increasing
        ([0, 1], True)
    """
    if not isinstance(oracles, Mapping) or not all(isinstance(o, Oracle) for o in oracles.values()):
        raise InputError(f"oracles must map names to oracles, not {oracles!r}.")
    powers = list(powers)
    parts = [partial(resources, oracle, powers, backend) for oracle in oracles.values()]
    tables = zip(oracles, (workers or Workers()).results("Resources", parts), strict=True)
    return pd.DataFrame({"oracle": name, **row} for name, rows in tables for row in rows)
