import json

import pennylane as qml
import pytest

from qcva_pl import InputError
from qcva_pl.estimators.sampler import Checked, Request
from qcva_pl.hardware import DeviceSampler
from tests.hardware.circuits import checkable, checked_chances, has_chances, lopsided

CHECKED = [Request(0, Checked(2), 5000), Request(0, 1, 100), Request(0, Checked(1, 0.25), 300)]


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "journal.jsonl"


def sampler(journal, seed=0, oracle=0, device="default.qubit"):
    return DeviceSampler(lopsided(2, [0], oracle), qml.device(device), seed, journal=journal)


def test_a_journal_cut_at_any_byte_resumes_to_the_same_counts(journal):
    first = sampler(journal)
    counts = [first(power, 1000) for power in range(3)]
    whole = journal.read_bytes()
    for size in range(whole.index(b"\n") + 1, len(whole), 37):
        journal.write_bytes(whole[:size])
        again = sampler(journal)
        assert [again(power, 1000) for power in range(3)] == counts
        assert journal.read_bytes() == whole


def test_journalled_counts_take_no_shot(journal):
    good = sampler(journal)(1, 1000)
    device = qml.device("default.qubit")
    with qml.Tracker(device) as tracker:
        assert DeviceSampler(lopsided(2, [0]), device, journal=journal)(1, 1000) == good
    assert not tracker.totals


def test_another_oracle_device_or_request_is_refused(journal):
    sampler(journal)(0, 10)
    kept = journal.read_bytes()
    with pytest.raises(InputError, match="oracle ="):
        sampler(journal, oracle=1)
    with pytest.raises(InputError, match="device ="):
        sampler(journal, device="default.mixed")
    with pytest.raises(InputError, match=r"was for \[\(0, 10\)\]"):
        sampler(journal)(0, 11)
    assert journal.read_bytes() == kept


def test_two_samplers_cannot_share_a_journal(journal):
    first, second = sampler(journal), sampler(journal)
    first(0, 10)
    with pytest.raises(InputError, match="in use"):
        second(0, 10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("my notes", "not a journal"),
        ("my notes\n", "line 1"),
        ('{"format_version": 1, "name": "a case"}\n', "line 1"),
        ('{"format_version": 4}\n', "Upgrade"),
    ],
)
def test_a_foreign_file_is_left_alone(journal, text, message):
    journal.write_text(text)
    with pytest.raises(InputError, match=message):
        sampler(journal)(0, 10)
    assert journal.read_text() == text


def test_impossible_counts_name_their_line(journal):
    sampler(journal)(0, 10)
    header, job = journal.read_text().splitlines()
    journal.write_text(f"{header}\n{json.dumps(json.loads(job) | {'counts': [[10, 11]]})}\n")
    with pytest.raises(InputError, match="line 2: good must be"):
        sampler(journal)


def checking(journal, seed=0):
    return DeviceSampler(checkable("echo"), "lightning.qubit", seed, journal=journal)


def test_a_checked_circuit_is_kept_with_its_whole_histogram_and_its_reference(journal):
    answers = checking(journal).sample_requests(CHECKED)
    header, job = map(json.loads, journal.read_text().splitlines())
    assert header["format_version"] == 3
    assert job["requests"] == [
        [2, 5000, {"reference": None}],
        [1, 100],
        [1, 300, {"reference": 0.25}],
    ]
    assert job["counts"] == [[5000, answers[0].good], [100, answers[1]], [300, 300]]
    histogram = [int(count) for count in job["histograms"]["0"].split()]
    assert has_chances(histogram, checked_chances(checkable("echo"), 2))
    assert answers[0] == (sum(histogram[16:]), histogram[16], histogram[0])

    again = checking(journal, seed=1)
    assert list(again.next_stored()) == CHECKED
    assert again.sample_requests(CHECKED) == answers


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_journal_goes_on_with_checked_circuits_and_is_only_appended_to(journal, version):
    good = checking(journal)(1, 100)
    before = journal.read_text().replace('"format_version": 3', f'"format_version": {version}')
    journal.write_text(before)
    found = [
        (each(1, 100), each.sample_requests(CHECKED))
        for each in map(checking, [journal] * 2, (1, 2))
    ]
    assert found[0] == found[1]
    assert found[0][0] == good
    assert journal.read_text().startswith(before)


@pytest.mark.parametrize(
    "damage",
    [
        lambda histograms: {"0": histograms["0"]},
        lambda histograms: histograms | {"0": f"1{histograms['0']}"},
        lambda histograms: histograms | {"0": f"{histograms['0']} 0"},
        lambda histograms: histograms | {"0": "many"},
    ],
)
def test_a_damaged_histogram_names_its_line(journal, damage):
    checking(journal).sample_requests(CHECKED)
    header, job = journal.read_text().splitlines()
    job = json.loads(job) | {"histograms": damage(json.loads(job)["histograms"])}
    journal.write_text(f"{header}\n{json.dumps(job)}\n")
    with pytest.raises(InputError, match="line 2, is damaged"):
        checking(journal)


def test_a_journal_needs_a_folder_before_any_shot(tmp_path):
    with pytest.raises(InputError, match="journal must be a file"):
        sampler(tmp_path)
