"""A mark for a warning that many books bring, and that is asserted in the tests of dates."""

import pytest

# A few given dates keep a test quick, and leave an error that every run of the book points out.
coarse_dates = pytest.mark.filterwarnings(
    "ignore:.*(VA on the given dates|A trade adds to no exposure date):qcva_pl.QcvaWarning"
)
