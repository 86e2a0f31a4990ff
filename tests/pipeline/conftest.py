import pytest

from tests.pages import draw_no_pictures


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    draw_no_pictures(monkeypatch)
