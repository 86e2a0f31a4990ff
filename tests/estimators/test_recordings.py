import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcva_pl.errors import InputError, QcvaWarning
from qcva_pl.estimators import CABIQAE, Readout, Round, supervised_calibration
from qcva_pl.hardware import Recording, ReplaySampler
from tests.estimators.samplers import rate

READOUT = Readout(good_given_bad=0.1, good_given_good=0.9)
TWO_POWERS = Recording([Round(0, 100, 20), Round(2, 100, 74), Round(0, 300, 100)], source="a QPU")

rounds = st.integers(1, 10**9).flatmap(
    lambda shots: st.builds(Round, st.integers(0, 999), st.just(shots), st.integers(0, shots))
)
readouts = st.builds(Readout, good_given_bad=st.floats(0, 0.4), good_given_good=st.floats(0.6, 1))
sources = st.sampled_from(["ibm_fez", 'Zürich, "lab" 2; B', "=1+1", "'quoted", "007", "1e5"])


@given(st.builds(Recording, st.lists(rounds, min_size=1), st.none() | readouts, sources))
def test_a_saved_recording_loads_unchanged(tmp_path_factory, recording):
    path = tmp_path_factory.mktemp("recording") / "counts.csv"
    recording.save(path)
    assert Recording.load(path) == recording


def test_a_source_cannot_become_a_spreadsheet_formula(tmp_path):
    Recording(TWO_POWERS.rounds, source="=1+1").save(tmp_path / "counts.csv")
    assert ",'=1+1" in (tmp_path / "counts.csv").read_text()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("power,shots,good\n0,4096,1466\n1,4096,3485\n", "utf-8-sig"),
        ("Good\tShots\tPower\r\n1466\t4096\t0\r\n3485\t4096\t1\r\n", "utf-16"),
        ("Run of 3 May\n\npower;shots;good;job\n0;4096.0;1466;a\n\n1;4096.0;3485;b\n", "utf-8"),
    ],
)
def test_files_are_read_as_spreadsheets_save_them(tmp_path, text, encoding):
    (tmp_path / "counts.csv").write_bytes(text.encode(encoding))
    recording = Recording.load(tmp_path / "counts.csv")
    assert recording.rounds == (Round(0, 4096, 1466), Round(1, 4096, 3485))
    assert recording.source == "counts.csv"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("power,shots,good\n0,10,3\n1,10,11\n", "row 3: good must .* not 11"),
        ("power,shots,good\n-1,10,3\n", "row 2: power must .* not '-1'"),
        ("power,shots,good\n0,0,0\n", "row 2: shots must .* not 0"),
        ("power,shots,good\n0,10,\n", "row 2: good is missing"),
        ("power,shots\n0,10\n", "no column headed 'good'"),
        ("power,shots,good\n", "no rows"),
        ("k,n,format_version\n0,10,2\n", "format_version is 2"),
        ("power,shots,good,good_given_bad\n0,10,3,0.1\n", "good_given_good is missing"),
    ],
)
def test_a_bad_file_is_named_with_the_field_and_value(tmp_path, text, message):
    (tmp_path / "counts.csv").write_text(text)
    with pytest.raises(InputError, match=rf"counts\.csv.*{message}"):
        Recording.load(tmp_path / "counts.csv")


@pytest.mark.parametrize("shots", ["8,192", "8.192"])
def test_a_separator_in_a_count_marks_thousands(tmp_path, shots):
    (tmp_path / "counts.csv").write_text(f"power;shots;good\n0;{shots};5\n")
    assert Recording.load(tmp_path / "counts.csv").rounds == (Round(0, 8192, 5),)


def test_rates_are_pooled_and_corrected_by_a_readout_file(tmp_path):
    TWO_POWERS.save(tmp_path / "counts.csv")
    (tmp_path / "readout.csv").write_text("prepared,shots,good\nbad,50,5\ngood,100,90\n")
    corrected = Recording.load(tmp_path / "counts.csv", tmp_path / "readout.csv")
    assert TWO_POWERS.rates == {0: 0.3, 2: 0.74}
    assert corrected.readout == READOUT
    assert corrected.rates == pytest.approx({0: 0.25, 2: 0.8})


def test_replay_draws_at_the_recorded_rate_and_is_labelled():
    sampler = ReplaySampler(TWO_POWERS, seed=0)
    with pytest.warns(QcvaWarning, match="more shots at a power than the recording has"):
        good = sampler(2, 10**8)
    assert good / 10**8 == pytest.approx(0.74, abs=3e-4)
    estimate = CABIQAE(max_queries=5000).estimate(sampler)
    assert {batch.power for batch in estimate.rounds} <= {0, 2}
    assert (estimate.source, estimate.extrapolated) == ("replay of a QPU", False)


def test_a_power_that_was_not_recorded_is_refused():
    with pytest.raises(InputError, match=r"Power 1 was not recorded.*0, 2"):
        ReplaySampler(TWO_POWERS)(1, 100)


def test_a_recording_without_power_zero_cannot_be_estimated():
    with pytest.raises(InputError, match="must start at power 0"):
        CABIQAE().estimate(ReplaySampler(Recording([Round(1, 10, 3)])))


def test_extrapolation_is_asked_for_and_declared():
    counts = [Round(k, 10**6, round(10**6 * rate(0.3, k, tau=80))) for k in range(5)]
    fit = supervised_calibration(counts, 0.3)
    sampler = ReplaySampler(Recording(counts), seed=0, extrapolate=fit, warn=False)
    assert sampler(12, 10**8) / 10**8 == pytest.approx(rate(0.3, 12, tau=80), abs=1e-3)

    deep = CABIQAE(contrast=fit.contrast).estimate(sampler)
    assert deep.extrapolated
    assert str(deep).startswith("EXTRAPOLATED")
    assert not CABIQAE(contrast=fit.contrast, max_power=4).estimate(sampler).extrapolated
