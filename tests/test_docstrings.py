"""The API reference is made from the docstrings, so they must be whole."""

import importlib
import inspect
import re

import pytest

PACKAGES = ("", ".finance", ".training", ".estimators", ".hardware", ".studies", ".plots")


def public_callables():
    for package in PACKAGES:
        module = importlib.import_module(f"qcva_pl{package}")
        for name in module.__all__:
            yield name, (exported := getattr(module, name))
            if inspect.isclass(exported):
                for method, member in inspect.getmembers(exported, inspect.isroutine):
                    if method[0] != "_" and str(getattr(member, "__module__", "")).startswith(
                        "qcva_pl"
                    ):
                        yield f"{name}.{method}", member


def arguments(exported):
    if inspect.isclass(exported) and issubclass(exported, BaseException):
        return set()
    parameters = inspect.signature(exported).parameters
    return set(parameters) - {"self", "args", "kwargs"}


def described(exported):
    """The names that start an entry. A class may leave inherited arguments to its base."""
    owners = exported.__mro__ if inspect.isclass(exported) else [exported]
    text = "\n".join(inspect.getdoc(owner) or "" for owner in owners)
    return set(re.findall(r"^ +\**(\w+): ", text, re.MULTILINE))


def test_every_public_callable_documents_every_argument():
    found = dict(public_callables())
    assert len(found) > 100
    assert [name for name, exported in found.items() if not inspect.getdoc(exported)] == []
    gaps = {name: arguments(each) - described(each) for name, each in found.items()}
    assert {name: missing for name, missing in gaps.items() if missing} == {}


@pytest.mark.parametrize(
    "name",
    [
        "run",
        "encode",
        "load_case",
        "classical_cva",
        "sensitivities",
        "Oracle",
        "Encoding",
        "Result",
        "QCBM",
        "CRCA",
        "fit",
        "DeviceSampler",
        "CABIQAE",
        "SelfCalibrating",
    ],
)
def test_main_callables_have_an_example(name):
    assert ">>> " in dict(public_callables())[name].__doc__
