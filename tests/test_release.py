"""Programs that were written against a release keep working."""

import io
import runpy
import subprocess
import tarfile
from pathlib import Path

import griffe
import pytest

ROOT = Path(__file__).parents[1]
RELEASE = "08624a9"
PACKAGES = ("", "finance", "training", "estimators", "hardware", "studies", "plots")
BESIDE_THE_PACKAGE = ("training", "estimators", "hardware")
# A constant's value, such as a limit, may change without breaking a program.
HARMLESS = {griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE}
# Real processors twirl unless told not to, since untwirled coherent errors gave wrong intervals.
CORRECTED_DEFAULTS = {"twirling"}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    assert archive.returncode == 0, f"This test needs a clone that has the commit {RELEASE}."
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def public_api(checkout, site):
    """Every exported name, read from a checkout that is laid out as it installs."""
    (site / "qcva_pl").mkdir(parents=True)
    for entry in [*(checkout / "qcva_pl").iterdir(), *(checkout / n for n in BESIDE_THE_PACKAGE)]:
        (site / "qcva_pl" / entry.name).symlink_to(entry)
    package = griffe.load("qcva_pl", search_paths=[site], try_relative_path=False)
    api = griffe.Module("api")
    api.exports = []
    for name in PACKAGES:
        module = package[name] if name else package
        for exported in module.exports:
            label = f"{name}_{exported}".lstrip("_")
            api.members[label] = module[str(exported)]
            api.exports.append(label)
    return api


def is_harmless(change):
    if change.kind == griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT:
        return change.new_value.name in CORRECTED_DEFAULTS
    return change.kind in HARMLESS


def breakages(old, new):
    found = griffe.find_breaking_changes(old, new)
    return [each.explain() for each in found if not is_harmless(each)]


def test_no_released_name_or_argument_is_broken(release, tmp_path):
    released = public_api(release, tmp_path / "released")
    assert len(released.members) > 80
    assert breakages(released, public_api(ROOT, tmp_path / "current")) == []


def test_a_lost_argument_or_method_would_be_noticed(release, tmp_path):
    released, damaged = (public_api(release, tmp_path / name) for name in ("released", "damaged"))
    del damaged["run"].parameters["seed"]
    del damaged["Oracle"].final_target.members["cnots"]
    assert len(breakages(released, damaged)) == 2


@pytest.fixture
def released_example(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(release / "examples" / f"{name}.py"))


def test_released_own_book(released_example):
    assert released_example("own_book")["result"].errors.total <= 0.01
    assert Path("book.html").exists()


def test_released_torch_loop(released_example):
    names = released_example("torch_loop")
    assert names["estimate"].amplitude == pytest.approx(names["cells"].sum().item(), rel=0.02)


def test_released_swap_devices(released_example):
    results = released_example("swap_devices")["results"]
    assert [result.cva.estimate for result in results] == pytest.approx([1.0625] * 3, rel=0.02)


def test_released_own_oracle(released_example):
    # The mean of sin²(x/8) over x = 0 to 7.
    assert released_example("own_oracle")["estimate"].amplitude == pytest.approx(0.2296, abs=5e-4)


def test_released_hardware_replay(released_example):
    estimate = released_example("hardware_replay")["estimate"]
    assert estimate.amplitude == pytest.approx(0.36027, rel=0.02)
