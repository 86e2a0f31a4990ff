"""The examples in docstrings, run under the names by which the modules install."""

import doctest
import importlib
from pathlib import Path

import pennylane as qml
import pytest

import qcva_pl

ROOT = Path(__file__).parents[1]
MODULES = [
    ".".join(("qcva_pl", *path.relative_to(ROOT).with_suffix("").parts))
    .replace("qcva_pl.qcva_pl", "qcva_pl")
    .removesuffix(".__init__")
    for folder in ("qcva_pl", "training", "estimators", "hardware")
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(
        importlib.import_module(name),
        extraglobs={"qml": qml, "qcva_pl": qcva_pl},
        optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
    )
    assert attempted > 0
    assert failed == 0
