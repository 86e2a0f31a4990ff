import pytest

import qcva_pl
from qcva_pl import InputError, QcvaWarning
from qcva_pl.constructions.paper import encode_paper
from qcva_pl.constructions.settings import Settings
from qcva_pl.studies import random_case


@pytest.fixture(scope="module")
def tables(shared_data):
    return qcva_pl.load_case(shared_data / "paper_tables.json")


def test_papers_losses_beat_its_published_fits(tables):
    with pytest.warns(QcvaWarning, match="does not adapt to the tolerance"):
        document = qcva_pl.run(tables, preset="paper", simulation="shortcut").to_dict()
    assert document["cva"]["grid"] == pytest.approx(0.5218, abs=1e-4)
    assert document["cva"]["reference"] is None
    assert document["training"]["qcbm_kl"] <= 7e-3
    assert document["training"]["exposure_mse"] <= 2.6e-3
    assert document["circuit"]["cnots_a"] == 124


def test_cva_loss_mends_the_papers_encoding(tables):
    encoding = qcva_pl.encode(tables, loss="cva")
    assert encoding.cva == pytest.approx(tables.cva, rel=0.03)
    assert encoding.cellwise_error <= 0.10


@pytest.mark.parametrize(("assets", "dates"), [(1, 1), (3, 3)])
def test_oracle_holds_the_product_of_its_blocks_at_any_width(assets, dates):
    case = random_case(0, assets=assets, dates=dates)
    encoding = encode_paper(case, Settings(preset="paper", qubits=1), False, effort=0.05)
    fitted = {name: block.fitted for name, block in encoding.blocks.items()}
    by_date = fitted["discount"] * fitted["default"]
    cells = (fitted["distribution"] * fitted["exposure"]).reshape(len(by_date), -1)
    assert encoding.oracle.exact_amplitude() == pytest.approx(by_date @ cells.sum(axis=1))


def test_unused_dates_do_not_spoil_the_fit_of_the_discount():
    case = random_case(0, assets=1, dates=3)
    block = encode_paper(case, Settings(preset="paper"), False, effort=0.25).blocks["discount"]
    assert block.fitted[:3] == pytest.approx(block.target[:3], abs=0.01)


def test_register_too_wide_to_train_is_refused():
    with pytest.raises(InputError, match="needs 18 register qubits"):
        qcva_pl.run(random_case(0, assets=8, dates=4), preset="paper")
