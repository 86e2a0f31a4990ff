import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from qcva_pl.cli import main

ROOT = Path(__file__).parents[1]


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_own_book(example):
    assert example("own_book")["result"].errors.total <= 0.01
    assert "<h1>CVA report</h1>" in Path("book.html").read_text(encoding="utf-8")


def test_torch_loop(example):
    names = example("torch_loop")
    assert names["estimate"].amplitude == pytest.approx(names["cells"].sum().item(), rel=0.02)


def test_swap_devices(example):
    table = example("swap_devices")["table"]
    assert table["estimator"].tolist() == ["cabiqae", "cabiqae", "self-calibrating"]
    assert table["cva"].tolist() == pytest.approx([1.0625] * 3, rel=0.02)


def test_own_oracle(example):
    expected = np.mean(np.sin(np.arange(8) / 8) ** 2)
    assert example("own_oracle")["estimate"].amplitude == pytest.approx(expected, abs=3e-4)


def test_hardware_replay(example):
    estimate = example("hardware_replay")["estimate"]
    assert estimate.amplitude == pytest.approx(0.36027, rel=0.02)
    assert estimate.source.startswith("replay of")


def test_heston_asian(example):
    names = example("heston_asian")
    discounted = names["values"] * np.exp(-names["RATE"] * names["dates"])
    default = -np.diff(np.exp(-0.02 * np.append(0, names["dates"])))
    expected = 0.6 * np.maximum(discounted, 0).mean(axis=0) @ default
    assert names["result"].cva.estimate == pytest.approx(expected, rel=0.01)


def test_the_readmes_first_screen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert main(re.search(r"^qcva (init [^#]*)", readme, re.MULTILINE)[1].split()) == 0
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], names := {})
    trained = names["encoding"].with_modules(distribution=names["qcbm"])
    assert trained.cellwise_error < 0.01
