"""The manual's reference has every type of ours that a public name gives back."""

import importlib
import inspect
import re
import typing
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace

import pandas as pd

from tests.test_docstrings import PACKAGES

ROOT = Path(__file__).parents[1]
# The reference leaves these members out, since they serve other layers.
HIDDEN = re.compile("|".join(re.findall(r'"!(\^.*)"', (ROOT / "mkdocs.yml").read_text("utf-8"))))


def classes_in(annotation):
    if inspect.isclass(annotation) and annotation.__module__.startswith("qcva_pl"):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from classes_in(argument)


def is_shown(name):
    return not (name.startswith("_") or HIDDEN.match(name))


def given_back(public):
    """The annotations of what a function returns, or of a class's attributes and methods."""
    if not inspect.isclass(public):
        # Its arguments' types may be imported for type checkers alone, and so not be found.
        result = SimpleNamespace(__annotations__={"return": public.__annotations__.get("return")})
        return list(
            typing.get_type_hints(result, inspect.unwrap(public).__globals__, {"pd": pd}).values()
        )
    found = [hint for name, hint in typing.get_type_hints(public).items() if is_shown(name)]
    for name, member in inspect.getmembers(public):
        if isinstance(member, property | cached_property):
            member = member.fget if isinstance(member, property) else member.func
        is_ours = str(getattr(member, "__module__", "")).startswith("qcva_pl")
        if is_ours and inspect.isroutine(member) and is_shown(name):
            found += given_back(member)
    return found


def test_every_returned_type_is_in_the_reference():
    packages = [importlib.import_module(f"qcva_pl{name}") for name in PACKAGES]
    documented = [getattr(package, name) for package in packages for name in package.__all__]
    page = (ROOT / "docs" / "api" / "returned.md").read_text("utf-8")
    for module, name in re.findall(r"^::: (\S+)\.(\w+)$", page, re.MULTILINE):
        documented.append(getattr(importlib.import_module(module), name))
    missing = {
        f"{kind.__module__}.{kind.__name__}, from {public.__name__}"
        for public in documented
        for annotation in given_back(public)
        for kind in classes_in(annotation)
        if kind not in documented
    }
    assert sorted(missing) == []
