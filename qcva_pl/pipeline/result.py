"""A run's figures, with the ways to show them."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from qcva_pl.reports.summary import summary_html, summary_text
from qcva_pl.results.priced_book import PricedBook


@dataclass(frozen=True, eq=False, repr=False)
class Result(PricedBook):
    """What ``run`` returns. It prints as a summary, in a terminal or a notebook.

    Attributes:
        encoding: The circuits, their tables and the choices behind them.
        estimate: The amplitude estimate for the whole book, with every round.
        classical: The Monte Carlo reference and exposure profile, if the book was a case.
        tolerance: The relative error that was asked for.
        epsilon: The half-width that the estimator aimed for.
        seed: The run's seed.
        relative: Whether ``epsilon`` is a fraction of the CVA, or an absolute width in amplitude.
        part_estimates: The estimate for each of ``encoding.parts``, if there are several.
        own_default: The same figures for the DVA, if the case has its own credit.
        billed_seconds: The processor time that IBM billed for all the run's jobs, if that is known.

    Examples:
        >>> result = qcva_pl.run()
        >>> low, high = result.cva.total_interval
        >>> low < result.cva.reference < high, result.tolerance_met
        (True, True)
    """

    def save_report(self, path: str | PathLike[str]) -> None:
        """Write the tables and pictures of this result as one self-contained HTML page.

        Args:
            path: The file to write.
        """
        # Matplotlib is slow to import, and most runs draw nothing.
        from qcva_pl.reports.run_report import write_report

        write_report(self, Path(path))

    def __repr__(self) -> str:
        return summary_text(self)

    def _repr_html_(self) -> str:
        return summary_html(self)
