import json
from dataclasses import replace

import pennylane as qml
import pytest
from filelock import FileLock

import qcva_pl
from qcva_pl import InputError, QcvaWarning
from qcva_pl.finance import FlatHazard, Trade
from qcva_pl.inputs.documents import case_document
from qcva_pl.pipeline import encodings
from tests.finance.books import flat_case


@pytest.fixture
def book(tables):
    return qcva_pl.load_case(tables)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "runs" / "first"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def forbid_training(monkeypatch):
    monkeypatch.setattr(encodings, "encode_with", lambda *_: pytest.fail("it trained"))


def test_settings_that_failed_before_training_can_be_corrected(out):
    with pytest.raises(InputError, match="max_qubits"):
        qcva_pl.run(out=out, max_qubits=1)
    assert qcva_pl.run(out=out).tolerance_met


def test_an_attempt_that_failed_before_training_does_not_fix_the_dates(out):
    case = replace(qcva_pl.paper_case(), dates="auto")

    def dates(folder, tolerance):
        with pytest.raises(InputError, match="max_qubits"):
            qcva_pl.run(case, out=folder, tolerance=tolerance, max_qubits=1)
        return json.loads((folder / "run.json").read_text())["chosen_dates"]

    assert dates(out, 0.1) != dates(out, 0.002) == dates(out.with_name("second"), 0.002)


def test_circuits_of_a_dry_run_are_not_passed_off_as_another_tolerances(qcva, tmp_path):
    case = replace(flat_case([Trade("A", "call", 110, 1.0)]), credit=FlatHazard(0.02, 0.4))
    (path := tmp_path / "call.json").write_text(json.dumps(case_document(case)))
    words = ("sensitivities", path, "--quantum", "--paths", 256, "--out", "out", "--dry-run")
    assert qcva(*words, "--tolerance", 0.5)[0] == 0
    code, _, errors = qcva(*words, "--tolerance", 0.02)
    assert code == 2
    assert "holds a run with tolerance" in errors


def test_a_folder_holds_the_run_and_answers_for_it(out, monkeypatch):
    result = qcva_pl.run(out=out).to_dict()
    assert json.loads((out / "result.json").read_text()) == result
    manifest = json.loads((out / "run.json").read_text())
    assert manifest["format_version"] == 1
    assert manifest["versions"]["pennylane"] == qml.__version__

    forbid_training(monkeypatch)
    device = qml.device("default.qubit")
    with qml.Tracker(device) as tracker:
        again = qcva_pl.run(qcva_pl.load_case(out / "case.json"), out=out, device=device)
    assert again.to_dict() == result
    assert not tracker.totals


def test_a_folder_changes_no_result(book, out):
    assert qcva_pl.run(book, out=out).to_dict() == qcva_pl.run(book).to_dict()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, r"seed = 0 \(now 1\)"),
        ({"tolerance": 0.02}, "tolerance = 0.01"),
        ({"estimator": "iqae"}, "estimator = 'cabiqae'"),
        ({"max_queries": 5000}, "max_queries"),
        ({"device": "lightning.qubit"}, "device = 'default.qubit"),
    ],
)
def test_other_settings_are_refused_and_nothing_changes(book, out, change, message):
    qcva_pl.run(book, out=out)
    before = contents(out)
    with pytest.raises(InputError, match=message):
        qcva_pl.run(book, out=out, **change)
    assert contents(out) == before


def test_another_case_is_refused_but_a_renamed_one_is_not(book, out, monkeypatch):
    qcva_pl.run(book, out=out)
    forbid_training(monkeypatch)
    with pytest.raises(InputError, match="another case: 'small'"):
        qcva_pl.run(replace(book, recovery=0.41), out=out)
    qcva_pl.run(replace(book, name="renamed"), out=out)


def test_an_edited_book_is_told_what_changed_and_can_start_afresh(book, out):
    first = qcva_pl.run(book, out=out)
    (out / "notes.txt").write_text("mine")
    old = {name: text for name, text in contents(out).items() if name[0] != "."}
    edited = replace(book, recovery=0.7, default=[0.03])
    changes = r"recovery was 0.4 and is now 0.7; default\[1\] was 0.02 and is now 0.03\. .*--fresh"
    with pytest.raises(InputError, match=changes):
        qcva_pl.run(edited, out=out)
    for aside in ("first.old-1", "first.old-2"):
        with pytest.warns(QcvaWarning, match=f"moved to .*{aside}"):
            qcva_pl.run(edited, out=out, fresh=True)
    assert contents(out.with_name("first.old-1")) | {"notes.txt": b"mine"} == old
    assert (out / "notes.txt").read_text() == "mine"
    assert qcva_pl.run(book, out=out.with_name("first.old-1")).cva == first.cva


def test_a_folder_in_use_is_refused(book, out, monkeypatch):
    forbid_training(monkeypatch)
    out.mkdir(parents=True)
    with FileLock(out / ".lock"), pytest.raises(InputError, match="in use"):
        qcva_pl.run(book, out=out)


def test_a_users_own_files_are_never_overwritten(book, tmp_path):
    (tmp_path / "result.json").write_text("mine")
    with pytest.raises(InputError, match="not a run folder"):
        qcva_pl.run(book, out=tmp_path)
    with pytest.raises(InputError, match="is a file"):
        qcva_pl.run(book, out=tmp_path / "result.json")
    assert (tmp_path / "result.json").read_text() == "mine"


@pytest.mark.parametrize("name", ["run.json", "oracle.json", "encoding.json", "journal.jsonl"])
@pytest.mark.parametrize("text", ['{"format_version": 99}\n', '{"format_version": 1}\n', "[1\n"])
def test_a_damaged_or_newer_file_is_named(book, out, name, text):
    qcva_pl.run(book, out=out)
    (out / name).write_text(text)
    with pytest.raises(InputError, match=name):
        qcva_pl.run(book, out=out)


def test_counts_are_never_paired_with_a_retrained_oracle(book, out):
    qcva_pl.run(book, out=out)
    (out / "encoding.json").unlink()
    with pytest.raises(InputError, match=r"encoding\.json"):
        qcva_pl.run(book, out=out)


def test_other_library_versions_are_pointed_out(book, out):
    qcva_pl.run(book, out=out)
    manifest = json.loads((out / "run.json").read_text())
    manifest["versions"]["numpy"] = "1.0"
    (out / "run.json").write_text(json.dumps(manifest))
    with pytest.warns(QcvaWarning, match=r"numpy = '1\.0'"):
        qcva_pl.run(book, out=out)


def test_a_book_with_no_loss_resumes_too(book, out):
    safe = replace(book, exposure=0 * book.exposure)
    assert [qcva_pl.run(safe, out=out).cva.estimate for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("name", ["cabiqae", "iqae", "bae", "mlae", "direct", "self-calibrating"])
def test_a_shot_budget_is_a_hard_limit(book, name):
    device = qml.device("default.qubit")
    with qml.Tracker(device) as tracker:
        result = qcva_pl.run(
            book, device=device, estimator=name, max_shots=700, epsilon=1e-5, tolerance=0.2
        )
    assert tracker.totals["shots"] == result.estimate.shots <= 700


def test_a_narrow_device_is_refused_before_training(monkeypatch):
    forbid_training(monkeypatch)
    with pytest.raises(InputError, match="at least 9 wires, but the device has 8"):
        qcva_pl.run(preset="paper", device=qml.device("default.qubit", wires=8))
