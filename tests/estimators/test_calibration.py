import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcva_pl.errors import CalibrationError
from qcva_pl.estimators import BIQAE, CABIQAE, Readout, Round, supervised_calibration
from qcva_pl.hardware import ReplaySampler
from tests.estimators.samplers import median_error, rate

SHOTS = 10**9


def expected_rounds(amplitude, read=lambda rate: rate, **noise):
    return [Round(k, SHOTS, round(SHOTS * read(rate(amplitude, k, **noise)))) for k in range(15)]


def test_it_reproduces_the_papers_table(validation, validation_amplitude):
    fit = supervised_calibration(
        validation.rounds, validation_amplitude, readout=validation.readout
    )
    assert (len(fit.points), sum(point.used for point in fit.points)) == (40, 24)
    assert fit.contrast.c0 == pytest.approx(1.1603, abs=5e-5)
    assert fit.contrast.tau == pytest.approx(33.956, abs=5e-4)
    errors = (fit.c0_std_error, fit.tau_std_error, fit.r_squared)
    assert errors == pytest.approx((0.10, 2.80, 0.87), abs=5e-3)


def test_in_replay_calibrated_cabiqae_succeeds_where_biqae_fails(validation, validation_amplitude):
    contrast = supervised_calibration(
        validation.rounds, validation_amplitude, readout=validation.readout, max_power=25
    ).contrast
    assert (contrast.c0, contrast.tau) == pytest.approx((0.9906, 46.11), rel=1e-4)

    def relative_error(kind, **noise):
        estimator = kind(max_queries=50_000, max_power=25, **noise)
        estimates = [
            estimator.estimate(ReplaySampler(validation, seed, warn=False)) for seed in range(200)
        ]
        return median_error(estimates, validation_amplitude) / validation_amplitude

    assert relative_error(CABIQAE, contrast=contrast) <= 2.2e-3
    assert relative_error(BIQAE) > 1e-2


@given(st.floats(0.05, 0.4), st.floats(0.5, 1), st.floats(6, 200), st.floats(0.1, 0.6))
def test_exact_rates_give_back_their_noise_and_floor(amplitude, c0, tau, floor):
    rounds = expected_rounds(amplitude, c0=c0, tau=tau, floor=floor)
    fitted = supervised_calibration(rounds, amplitude, fit_floor=True).contrast
    assert (fitted.c0, fitted.tau, fitted.floor) == pytest.approx((c0, tau, floor), rel=1e-3)


def test_readout_error_is_taken_out_before_the_fit():
    rounds = expected_rounds(0.3, read=lambda rate: 0.02 + 0.9 * rate, c0=0.95, tau=30)
    readout = Readout(good_given_bad=0.02, good_given_good=0.92)
    fit = supervised_calibration(rounds, 0.3, readout=readout)
    assert (fit.contrast.c0, fit.contrast.tau) == pytest.approx((0.95, 30), rel=1e-5)
    assert fit.floor_std_error is None


@pytest.mark.parametrize("noise", [{"c0": 0.8}, {"c0": 0.5, "tau": -60}])
def test_a_contrast_that_does_not_decay_is_rejected(noise):
    with pytest.raises(CalibrationError, match="no decay"):
        supervised_calibration(expected_rounds(0.3, **noise), 0.3)


@pytest.mark.parametrize("rounds", [[], expected_rounds(0.5, tau=20)])
def test_too_few_usable_powers_are_rejected(rounds):
    with pytest.raises(CalibrationError, match=f"Only 0 of {len(rounds)} powers"):
        supervised_calibration(rounds, 0.5)


def test_a_swapped_readout_is_rejected():
    with pytest.raises(CalibrationError, match="swapped"):
        Readout(good_given_bad=0.99, good_given_good=0.01)
