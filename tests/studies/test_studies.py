import numpy as np
import pandas as pd
import pytest

from qcva_pl import InputError, paper_case, studies
from qcva_pl.estimators import CABIQAE, Contrast, DirectSampling
from qcva_pl.finance.monte_carlo import sampled_cva
from qcva_pl.hardware import Recording
from qcva_pl.studies.stress import SHOCKS

# By an independent quadrature of the paper's equations.
CONTINUOUS = [
    *(1.0625, 1.4677, 0.6820, 1.1043, 0.9255, 1.5138, 0.5780, 1.0839, 1.0733, 1.0522, 1.0430),
    *(1.0484, 1.0555, 1.0694, 1.0763, 0.7969, 0.9563, 1.1687, 1.3280, 1.1103, 0.9741, 0.8976),
]


def test_shocks_are_the_papers_scenarios():
    found = [sampled_cva(shock.applied_to(paper_case()), paths=2**15).cva for shock in SHOCKS]
    np.testing.assert_allclose(found, CONTINUOUS, atol=1.5e-4)


def test_exponents_tell_amplification_from_sampling():
    estimators = [CABIQAE(epsilon=2e-4, shots=10), DirectSampling(shots=10, max_queries=60_000)]
    runs = studies.estimator_runs(
        studies.validation_oracle(), estimators=estimators, trajectories=80
    )
    curves = studies.error_curves(runs)
    exponents = studies.scaling_exponents(curves).set_index("estimator")["exponent"]
    assert exponents.to_dict() == pytest.approx({"cabiqae": -1, "direct": -0.5}, abs=0.12)

    # The median of |normal| is 0.6745 deviations, and the band should hold it in most bins.
    direct = curves.query("estimator == 'direct' and queries > 300")
    expected = 0.6745 * np.sqrt((1 / 0.36027 - 1) / direct["queries"])
    assert expected.between(direct["low"], direct["high"]).mean() >= 0.7


def test_summary_takes_each_runs_last_step():
    steps = pd.DataFrame(
        {
            "queries": [1, 10, 1, 30],
            "error": [9.0, 0.1, 9.0, 0.3],
            "covered": [True, True, True, False],
            "final": [False, True, False, True],
        }
    ).assign(estimator="e", seconds=1.0, max_power=4, model_fits=None, source="model")
    (row,) = studies.estimator_summary(steps).to_dict("records")
    assert (row["error"], row["queries"], row["coverage"], row["depth"]) == (0.2, 20, 0.5, 9)


def test_calibration_study_finds_the_papers_fit(shared_data):
    folder = shared_data / "hardware"
    recording = Recording.load(folder / "validation_counts.csv", folder / "validation_readout.csv")
    table = studies.contrast_calibration(recording, studies.validation_oracle())
    assert table["used"].sum() == 24
    assert (table["c0"][0], table["tau"][0]) == pytest.approx((1.1603, 33.956), abs=1e-3)
    runs = studies.estimator_runs(0.36027, recording, trajectories=2)
    assert set(runs["source"]) == {"replay of validation_counts.csv"}


def test_noise_model_is_labelled_as_one():
    runs = studies.estimator_runs(0.3, Contrast(0.9, 20), trajectories=1)
    assert runs["source"].str.startswith("noise model").all()


def test_noise_costs_more_with_each_layer_on_a_users_book():
    table = studies.layer_depth(
        studies.random_case(3, assets=1, dates=2), layers=[1, 4], quick=True
    )
    shallow, deep = table.query("block == 'discount'").to_dict("records")
    assert shallow["loss"] < 1e-6 < shallow["noisy_loss"] < deep["noisy_loss"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: studies.estimator_runs(0.0), "amplitude must be a number above 0"),
        (lambda: studies.estimator_runs(0.3, "counts.csv"), "counts must be a Recording"),
        (lambda: studies.estimator_runs(0.3, estimators=[CABIQAE()] * 2), "repeats a name"),
        (lambda: studies.scenarios("book.toml"), "from load_case"),
        (lambda: studies.scenarios(constructions=("ours",)), "constructions must be one of"),
    ],
)
def test_impossible_study_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
