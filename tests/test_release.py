"""Programs that were written against a release keep working."""

import io
import runpy
import subprocess
import tarfile
from pathlib import Path

import griffe
import pytest

from tests.notices import coarse_dates
from tests.pages import draw_no_pictures

ROOT = Path(__file__).parents[1]
RELEASES = ("08624a9", "1c0d0e2")
PACKAGES = ("", "finance", "training", "estimators", "hardware", "studies", "plots")
BESIDE_THE_PACKAGE = ("training", "estimators", "hardware")
# A constant's value, such as a limit, may change without breaking a program.
HARMLESS = {griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE}
# Real processors twirl unless told not to, since untwirled coherent errors gave wrong intervals.
CORRECTED_DEFAULTS = {"twirling"}
# By Monte Carlo: the built-in book, and examples/book.toml.
PAPER_CVA, OWN_BOOK_CVA = 1.0625, 134.53


@pytest.fixture(scope="module")
def checkouts(tmp_path_factory):
    folders = {commit: tmp_path_factory.mktemp(commit) for commit in RELEASES}
    for commit, folder in folders.items():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
        assert archive.returncode == 0, f"This test needs a clone that has the commit {commit}."
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return folders


@pytest.fixture(params=RELEASES)
def release(request, checkouts):
    return checkouts[request.param]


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


@pytest.fixture(scope="module")
def apis(checkouts, tmp_path_factory):
    folders = [ROOT, *checkouts.values()]
    return {folder: public_api(folder, tmp_path_factory.mktemp("site")) for folder in folders}


def test_no_released_name_or_argument_is_broken(release, apis):
    assert len(apis[release].members) > 80
    assert breakages(apis[release], apis[ROOT]) == []


def test_a_lost_argument_or_method_would_be_noticed(release, apis, tmp_path):
    released, damaged = apis[release], public_api(release, tmp_path)
    del damaged["run"].parameters["seed"]
    del damaged["Oracle"].final_target.members["cnots"]
    assert len(breakages(released, damaged)) == 2


@pytest.fixture
def released_example(checkouts, tmp_path, monkeypatch):
    """Run each different text that an example was released with, and give each one's names."""
    monkeypatch.chdir(tmp_path)
    draw_no_pictures(monkeypatch)

    def run(name):
        paths = [folder / "examples" / f"{name}.py" for folder in checkouts.values()]
        versions = {path.read_bytes(): path for path in paths if path.exists()}
        assert versions, f"No release has the example {name}."
        return [runpy.run_path(str(path)) for path in versions.values()]

    return run


def test_every_released_example_has_a_test(release):
    tests = {f"test_released_{path.stem}" for path in (release / "examples").glob("*.py")}
    assert len(tests) >= 5
    assert tests <= globals().keys()


@coarse_dates
def test_released_own_book(released_example):
    for names in released_example("own_book"):
        assert names["result"].cva.estimate == pytest.approx(OWN_BOOK_CVA, rel=0.01)
        assert names["result"].errors.total <= 0.01
    assert Path("book.html").exists()


def test_released_torch_loop(released_example):
    for names in released_example("torch_loop"):
        assert names["estimate"].amplitude == pytest.approx(names["cells"].sum().item(), rel=0.02)


def test_released_swap_devices(released_example):
    for names in released_example("swap_devices"):
        estimates = [result.cva.estimate for result in names["results"]]
        assert estimates == pytest.approx([PAPER_CVA] * 3, rel=0.02)


def test_released_own_oracle(released_example):
    for names in released_example("own_oracle"):
        # The mean of sin²(x/8) over x = 0 to 7.
        assert names["estimate"].amplitude == pytest.approx(0.2296, abs=5e-4)


def test_released_hardware_replay(released_example):
    for names in released_example("hardware_replay"):
        assert names["estimate"].amplitude == pytest.approx(0.36027, rel=0.02)


def test_released_exchange_option(released_example):
    for names in released_example("exchange_option"):
        assert names["result"].cva.estimate == pytest.approx(names["exact"], rel=0.01)


def test_released_own_estimator(released_example):
    for names in released_example("own_estimator"):
        assert names["estimate"].amplitude == pytest.approx(0.3, abs=2e-3)
        assert names["result"].estimate.estimator == "grid-bayes"
        assert names["result"].cva.estimate == pytest.approx(PAPER_CVA, rel=0.01)


def test_released_own_template(released_example):
    for names in released_example("own_template"):
        assert names["result"].cva.estimate == pytest.approx(PAPER_CVA, rel=0.01)
        assert "RZ" in {gate.name for gate in names["result"].encoding.oracle.preparation}


def test_released_own_trade(released_example):
    for names in released_example("own_trade"):
        assert names["result"].cva.estimate == pytest.approx(names["built_in"].cva, rel=0.01)
