import io
import json
import os
import socket
import sys

import pytest

from tests.small_tables import SMALL

# Every job through the old client brings our warning, which test_recovery.py asserts, and its own.
old_client = pytest.mark.filterwarnings(
    "ignore:.*IBM lists as ending:qcva_pl.QcvaWarning",
    "ignore:The RuntimeOptions class is deprecated:DeprecationWarning",
)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def parsed(outcome):
    """The JSON document of a command that succeeded."""
    code, output, errors = outcome
    assert code == 0, errors
    return json.loads(output)


def pytest_configure(config):
    config.addinivalue_line("markers", "qiskit: uses Qiskit, so `make test-current` repeats it")


def pytest_itemcollected(item):
    if "processor" in item.fixturenames:
        item.add_marker("qiskit")
        item.add_marker(old_client)


@pytest.fixture(autouse=True)
def _qiskit_if_marked(request, monkeypatch):
    """A test without the mark may reach no backend, or it would miss the current client."""
    if request.node.get_closest_marker("qiskit"):
        pytest.importorskip("qiskit_ibm_runtime")
        request.getfixturevalue("_reused_compilation")
    else:
        from qcva_pl.hardware.backends import accounts

        monkeypatch.setattr(accounts, "_connect", lambda _: pytest.fail("mark this test qiskit"))


@pytest.fixture
def _reused_compilation(monkeypatch):
    from tests.hardware.reuse import reuse_compilation

    reuse_compilation(monkeypatch)


@pytest.fixture(autouse=True)
def _offline(monkeypatch, tmp_path):
    """No test here can open a network connection, read a saved account or litter the checkout."""
    connect = socket.socket.connect

    def locally(self, address):
        assert self.family == socket.AF_UNIX, f"a test tried to reach {address}"
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", locally)
    for name in [name for name in os.environ if name.startswith("QISKIT_IBM_")]:
        monkeypatch.delenv(name)
    if accounts := sys.modules.get("qiskit_ibm_runtime.accounts.management"):
        monkeypatch.setattr(accounts, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(tmp_path / "none"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _no_charts(monkeypatch):
    """Drawing a folder's report would take most of the time here, and has its own tests."""
    from qcva_pl import Result

    monkeypatch.setattr(Result, "save_report", lambda _, path: path.write_text("a report"))


@pytest.fixture
def processor(tmp_path, monkeypatch):
    from qcva_pl.hardware.jobs import collection
    from qcva_pl.hardware.services import remote
    from tests.hardware.processor import Processor

    monkeypatch.setattr(remote, "_FIRST_PAUSE", 0.001)
    monkeypatch.setattr(collection, "_LISTING_DELAY", 0.0)
    return Processor(tmp_path / "service")


@pytest.fixture
def ibm(monkeypatch, processor):
    from tests.hardware.services import install_ibm

    return install_ibm(monkeypatch, processor)


@pytest.fixture
def qcva(capsys):
    """Run a command, and return its exit code, standard output and standard error."""
    from qcva_pl.cli import main

    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())


@pytest.fixture
def tables(tmp_path):
    path = tmp_path / "small.json"
    path.write_text(json.dumps(SMALL))
    return path


@pytest.fixture
def two_dates(tables):
    """The same with a second date, so that it can be split."""
    document = json.loads(tables.read_text()) | {
        "dates": [1.0, 2.0],
        "probability": [[0.05, 0.1, 0.15, 0.2], [0.2, 0.15, 0.1, 0.05]],
        "exposure": [[0.0, 90.0, 20.0, 50.0], [10.0, 0.0, 70.0, 30.0]],
        "discount": [0.95, 0.9],
        "default": [0.02, 0.03],
    }
    tables.write_text(json.dumps(document))
    return tables
