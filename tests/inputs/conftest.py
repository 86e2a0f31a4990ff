import tomllib

import pytest

from qcva_pl.inputs.loading import PAPER_CASE, load_case


@pytest.fixture
def book():
    """The paper's case file as a mapping to edit."""
    return tomllib.loads(PAPER_CASE.read_text()) | {"valuation_date": "2026-03-15"}


@pytest.fixture
def write(tmp_path):
    def write(text, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return path

    return write


@pytest.fixture
def desk():
    """A market in euros and dollars with one share, as a mapping that lacks its trades."""
    rates = {"mean_reversion": 0.03, "volatility": 0.01}
    return {
        "valuation_date": "2026-04-15",
        "currency": "EUR",
        "recovery": 0.4,
        "exposure": {"dates": 4},
        "discount": {"rate": 0.03},
        "rates": rates,
        "credit": {"hazard_rate": 0.02},
        "assets": [{"name": "KO", "spot": 100, "volatility": 0.2}],
        "currencies": [
            {
                "name": "USD",
                "spot": 0.9,
                "volatility": 0.1,
                "discount": {"rate": 0.04},
                "rates": rates,
            }
        ],
    }


@pytest.fixture
def read(desk, write):
    """The trades in the text of a blotter, under some settings."""

    def read(text, **settings):
        return load_case(desk | {"trades": {"file": write(text), **settings}}).trades

    return read
