"""One shot count a job."""

import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcva_pl.estimators.sampler import Request
from qcva_pl.hardware.jobs.packing import pack_job, rounded_shots
from qcva_pl.hardware.services.twirling import for_job

shot_lists = st.lists(st.integers(1, 50_000), min_size=1, max_size=30)


def twirled(sent):
    options = for_job({"enable_gates": True}, sent[0][1], len(sent))
    return options["num_randomizations"], options["shots_per_randomization"]


def bought(sent, size):
    assert len({shots for _, shots in sent}) == 1
    assert len(sent) <= 300
    repeats = Counter(place for place, _ in sent)
    return [repeats[place] * sent[0][1] for place in range(size)]


@given(shot_lists)
def test_rounded_requests_fill_one_job_exactly(shots):
    rounded = rounded_shots([Request(0, power, count) for power, count in enumerate(shots)])
    assert all(0 <= new <= old for new, old in zip(rounded, shots, strict=True))
    assert sum(rounded) >= 0.85 * sum(shots)
    asked = [count for count in rounded if count]
    sent = pack_job(asked, spare_shots=0)
    assert bought(sent, len(asked)) == asked
    unit, total = sent[0][1], sum(asked)
    assert twirled(sent)[1] >= min(unit, 4) or total < 32 * 16


@given(shot_lists, st.sampled_from([0, math.inf]))
def test_twirls_fill_any_job_exactly_and_are_enough(shots, spare):
    sent = pack_job(shots, spare)
    twirls, each = twirled(sent)
    assert twirls * each == sent[0][1]
    assert each <= 16
    assert twirls * len(sent) >= min(32, sent[0][1] * len(sent))


@given(shot_lists)
def test_any_requests_fit_one_job_with_little_surplus(shots):
    got = bought(pack_job(shots, math.inf), len(shots))
    assert all(new >= old for new, old in zip(got, shots, strict=True))
    assert sum(got) <= 1.15 * sum(shots)


@given(shot_lists)
def test_with_nothing_to_spare_no_shot_is_added(shots):
    got = bought(pack_job(shots, spare_shots=0), len(shots))
    assert any(got)
    assert all(new in (0, old) for new, old in zip(got, shots, strict=True))


@pytest.mark.parametrize(
    ("shots", "rounded"),
    [([256, 256], [256, 256]), ([1000], [1000]), ([74, 205], [68, 204]), ([5000, 1], [5000, 0])],
)
def test_rounding_takes_little_and_needs_few_repeats(shots, rounded):
    assert rounded_shots([Request(0, 1, count) for count in shots]) == rounded
