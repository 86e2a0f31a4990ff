import subprocess
import sys

import pytest

pytest.importorskip("qiskit_ibm_runtime")

from qcva_pl.hardware import Recording
from qcva_pl.pipeline import encodings
from tests.hardware.conftest import parsed
from tests.hardware.processor import BACKEND, TOKEN
from tests.hardware.services import install_qctrl

REAL = ("--backend", BACKEND, "--layout", "2,3,4", "--no-twirling")
# The stand-in has no noise, so nothing else keeps its circuits short.
SHALLOW = ("--max-power", 2)
FAKE = ("--backend", "fake_nairobi", "--layout", "3,5,6")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run --backend ibm_fez", "needs a saved IBM Quantum account"),
        ("run --backend fake_fezz", "Did you mean 'fake_fez'"),
        ("run --backend fake_nairobi --preset paper", "at least 9 wires"),
        ("run --backend fake_nairobi --device default.qubit", "not both"),
        ("run --backend fake_fez --qctrl", "real processors only"),
        ("run --device fake_fez", "--backend fake_fez"),
        ("run --device lightning.qbit", "Did you mean 'lightning.qubit'"),
        ("run --twirling", "--twirling needs a backend"),
        ("run --max-shots 0", "max_shots must be"),
        ("campaign --powers 1-3", "powers must include 0"),
        ("campaign --max-shots 1000", "needs 122,880 shots"),
        ("campaign --validation --terms 3", "--terms does not apply"),
    ],
)
@pytest.mark.qiskit
def test_faults_show_before_any_work(qcva, monkeypatch, tmp_path, words, message):
    monkeypatch.setattr(encodings, "encode_with", lambda *_: pytest.fail("it trained"))
    code, output, errors = qcva(*words.split(), "--out", "out")
    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert not (tmp_path / "out").exists()


def test_an_unknown_processor_lists_the_known_ones(qcva, ibm):
    assert f"no backend 'ibm_fez'. It has: {BACKEND}" in qcva("run", "--backend", "ibm_fez")[2]


def test_without_qiskit_a_plain_run_works_and_a_backend_names_the_extra(tables):
    script = f"""
import sys
from qcva_pl.cli import _parser, main
_parser().format_help()
assert not {{"torch", "pennylane"}} & set(sys.modules)
assert main(["run", {str(tables)!r}]) == 0
assert not [name for name in sys.modules if "qiskit" in name.partition(".")[0]]
sys.modules["qiskit"] = None
assert main(["run", "--backend", "fake_fez"]) == 2
assert main(["run", "--backend", "ibm_fez", "--qctrl"]) == 2
assert main(["resources", "--qasm", "circuits"]) == 2
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert [done.stderr.count(f'".[{name}-current]"') for name in ("ibm", "qctrl")] == [2, 1]


@pytest.mark.qiskit
def test_a_device_by_name_gets_its_wires(qcva, tables):
    pytest.importorskip("pennylane_qiskit")
    result = parsed(qcva("run", tables, "--device", "qiskit.aer", "--tolerance", 0.05, "--json"))
    assert "aer" in result["source"]
    assert result["errors"]["estimation"] < 0.03


@pytest.mark.qiskit
def test_a_noise_model_gets_the_self_calibrating_estimator(qcva, tables):
    result = parsed(qcva("run", tables, *FAKE, "--max-queries", 30_000, "--json"))
    assert result["source"] == "fake_nairobi (simulated, with noise)"
    assert result["estimator"]["name"] == "self-calibrating"
    assert result["errors"]["estimation"] < 0.1


@pytest.mark.parametrize("estimator", ["self-calibrating", "biqae", "mlae", "bae", "direct"])
def test_a_run_keeps_to_the_plan_of_its_dry_run(qcva, ibm, processor, tables, estimator):
    words = ("run", tables, *REAL, *SHALLOW, "--out", "out", "--estimator", estimator, "--json")
    assert parsed(qcva(*words, "--dry-run"))["max_shots"] == 100_000
    plan = parsed(qcva(*words, "--dry-run", "--max-shots", 1500))
    assert qcva(*words, "--max-shots", 1500)[0] == 2  # nobody to ask
    assert not processor.jobs
    parsed(qcva(*words, "--max-shots", 1500, "--yes"))
    assert 0 < len(processor.jobs) <= plan["max_jobs"]
    assert processor.shots <= plan["max_shots"] == 1500


def test_paid_shots_are_kept_even_if_no_folder_is_named(qcva, ibm, processor, tables, tmp_path):
    words = ("run", tables, *REAL, *SHALLOW, "--max-queries", 3000, "--yes")
    assert qcva(*words, "--dry-run")[0] == 0
    assert not list(tmp_path.glob("qcva-run-*"))
    processor.fates = ["done", "queued"]
    code, _, errors = qcva(*words, "--timeout", 0.01)
    (folder,) = tmp_path.glob("qcva-run-*")
    assert code == 1
    assert "job-002" in errors
    assert folder.name in errors
    assert parsed(qcva("replay", folder, "--runs", 1, "--estimator", "direct", "--json"))

    processor.save(processor.jobs[1] | {"fate": "done"})
    result = parsed(qcva(*words, "--json"))
    assert result["estimator"]["shots"] == processor.shots
    assert not any(TOKEN in path.read_text() for path in folder.iterdir())
    # A finished run is not passed off as a new one.
    assert qcva(*words)[0] == 0
    assert len(list(tmp_path.glob("qcva-run-*"))) == 2


def test_a_run_through_qctrl(qcva, monkeypatch, processor, tables):
    pytest.importorskip("qiskit_ibm_catalog")
    install_qctrl(monkeypatch, processor)
    words = ("--backend", BACKEND, "--qctrl", *SHALLOW, "--yes", "--max-queries", 20_000, "--json")
    result = parsed(qcva("run", tables, *words))
    assert result["source"] == f"{BACKEND} through Q-CTRL (real device)"
    assert result["errors"]["estimation"] < 0.02


def test_a_campaign_is_one_job_and_is_bought_once(qcva, ibm, processor, tmp_path):
    words = ("campaign", "--validation", *REAL, "--powers", "0-2,7", "--shots", 500, "--out", "out")
    plan = parsed(qcva(*words, "--dry-run", "--json"))
    assert (plan["max_jobs"], plan["max_shots"]) == (1, 3000)
    assert [row["power"] for row in plan["circuits"]] == [0, 1, 2, 7]
    assert qcva(*words, "--yes")[0] == 0
    assert parsed(qcva(*words, "--json"))["job_ids"] == ["job-001"]
    assert [job["shots"] for job in processor.jobs] == [[500] * 6]
    recording = Recording.load(tmp_path / "out" / "recording.csv")
    assert recording.rates[0] == pytest.approx(0.3602728, abs=0.08)
    assert recording.readout.good_given_good == 1
    assert "belongs to `qcva campaign`" in qcva("run", "--out", "out")[2]


@pytest.mark.qiskit
def test_a_campaign_on_a_noise_model_replays_offline(qcva, tables):
    assert qcva("campaign", tables, *FAKE, "--shots", 10**6, "--out", "out")[0] == 0
    replay = parsed(qcva("replay", "out", "--runs", 3, "--max-queries", 30_000, "--json"))
    assert replay["source"] == "replay of fake_nairobi (simulated, with noise)"
    rows = {row["estimator"]: row for row in replay["estimators"]}
    assert [name for name, row in rows.items() if row["supervised"]] == ["cabiqae"]
    assert rows["self-calibrating"]["cva"] == pytest.approx(0.6 * 0.95 * 0.02 * 44, rel=0.05)

    blind = qcva("replay", "out/recording.csv", "--runs", 1, "--estimator", "direct")[1]
    assert "add --amplitude" in blind
    assert "coverage  " not in blind


def test_replay_gives_the_papers_calibration(qcva, shared_data):
    counts, readout = (shared_data / f"hardware/validation_{n}.csv" for n in ("counts", "readout"))
    words = ("--readout", readout, "--amplitude", 0.3602728053, "--estimator", "direct", "--json")
    fit = parsed(qcva("replay", counts, *words))["calibration"]
    assert (fit["points"], round(fit["c0"], 2), round(fit["tau"], 2)) == (24, 1.16, 33.96)


def test_resources_shows_both_constructions(qcva):
    document = parsed(qcva("resources", "--json"))
    assert [row["power"] for row in document["rows"]] == [0, 1, 2, 3, 4]
    assert document["paper"]["rows"][0]["cnots"] == 124  # as in the paper's table
    for table in (document, document["paper"]):
        parts = {row["part"]: row["cnots"] for row in table["parts"]}
        # An echoed step counts its multiplexer in S_good, and this book's loader has no CNOT.
        loaders = 2 * parts["A"] if table is document["paper"] else 0
        assert parts["Q"] == loaders + parts["S_0"] + parts["S_good"]
        assert table["rows"][3]["cnots"] == parts["A"] + 3 * parts["Q"]
    assert parsed(qcva("resources", "--preset", "paper", "--json"))["rows"] == table["rows"]


@pytest.mark.qiskit
def test_resources_routes_and_exports(qcva, tables, tmp_path):
    words = ("resources", tables, "--backend", "fake_lima", "--powers", "0,2", "--qasm", "circuits")
    for row in parsed(qcva(*words, "--layout", "0-2", "--json"))["rows"]:
        exported = (tmp_path / "circuits" / f"power_{row['power']}.qasm").read_text()
        assert exported.count("\ncx ") == row["routed_cz"] > 0
