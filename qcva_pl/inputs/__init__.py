"""Reading cases from case files, market exports and DataFrames.

The names load on first use, so that reading a plain table does not load the finance behind cases.
"""

from typing import TYPE_CHECKING

from qcva_pl.support.lazy import lazy_names

if TYPE_CHECKING:
    from qcva_pl.inputs.loading import load_case, load_netting_sets, paper_case

__all__ = ["load_case", "load_netting_sets", "paper_case"]

__getattr__, __dir__ = lazy_names(__name__, dict.fromkeys(__all__, "loading"))
