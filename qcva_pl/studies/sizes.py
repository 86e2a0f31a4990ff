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
    """The rows of ``hardware.resources`` for each named oracle. A ``backend`` adds routed sizes."""
    if not isinstance(oracles, Mapping) or not all(isinstance(o, Oracle) for o in oracles.values()):
        raise InputError(f"oracles must map names to oracles, not {oracles!r}.")
    powers = list(powers)
    parts = [partial(resources, oracle, powers, backend) for oracle in oracles.values()]
    tables = zip(oracles, (workers or Workers()).results("Resources", parts), strict=True)
    return pd.DataFrame({"oracle": name, **row} for name, rows in tables for row in rows)
