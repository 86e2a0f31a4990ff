import json

import pennylane as qml
import pytest

from qcva_pl import InputError
from qcva_pl.hardware import DeviceSampler
from tests.hardware.circuits import lopsided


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
        ('{"format_version": 3}\n', "Upgrade"),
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


def test_a_journal_needs_a_folder_before_any_shot(tmp_path):
    with pytest.raises(InputError, match="journal must be a file"):
        sampler(tmp_path)
