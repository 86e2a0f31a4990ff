"""A run on the stand-in for IBM, in a process that kills itself at a chosen moment."""

import os
import signal
from collections import Counter
from pathlib import Path

import pytest

import qcva_pl
from qcva_pl.hardware import IBMDevice
from qcva_pl.hardware.jobs import collection
from qcva_pl.hardware.jobs.journal import Journal
from qcva_pl.pipeline import encodings, pricing  # noqa: F401  (loaded once, before each fork)
from tests.hardware.processor import BACKEND, Processor
from tests.hardware.services import install_ibm


def run(patch, tables, home, fatal=None):
    """Returns the result and the moments passed. ``fatal`` is a moment's name and its number."""
    passed = Counter()

    def reach(moment):
        passed[moment] += 1
        if (moment, passed[moment]) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    def before(owner, name, moment):
        original = getattr(owner, name)
        patch.setattr(owner, name, lambda *given: (reach(moment(*given)), original(*given))[1])

    processor = Processor(home / "service")
    processor.on_event = reach
    install_ibm(patch, processor)
    patch.setattr(collection, "_LISTING_DELAY", 0.0)
    before(encodings, "encode_with", lambda *_: "training")
    before(Path, "replace", lambda _, target: f"saving {Path(target).name}")
    before(Journal, "write", lambda _, job: "noting counts" if job.counts else "noting")
    backend = IBMDevice(BACKEND, layout=(2, 3, 4), twirling=False)
    options = {"backend": backend, "split": True, "max_queries": 3000, "max_power": 2, "yes": True}
    options |= {"tolerance": 0.05, "epsilon": 0.001}
    return qcva_pl.run(qcva_pl.load_case(tables), out=home / "out", **options).to_dict(), passed


def die(tables, home, fatal):
    run(pytest.MonkeyPatch(), tables, home, fatal)
