"""Choosing exposure dates, and estimating what any dates miss of the CVA in continuous time."""

from qcva_pl.finance.dates.automatic import AutomaticDates
from qcva_pl.finance.dates.pilot import errors_of_given_dates

__all__ = ["AutomaticDates", "errors_of_given_dates"]
