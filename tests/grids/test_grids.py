from functools import reduce

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import lognorm

from qcva_pl import InputError, Tables, paper_case
from qcva_pl.constructions.settings import Settings
from qcva_pl.finance import Trade
from qcva_pl.finance.monte_carlo import sampled_cva
from qcva_pl.grids.driver_grid import candidate_grids
from qcva_pl.grids.grid_choice import choose_grid
from qcva_pl.grids.nodes import normal_nodes
from qcva_pl.grids.paper import paper_grid_cva, paper_tables
from qcva_pl.studies import random_case
from tests.finance.books import RATE, SPOT, VOLATILITY, flat_case

ARRAYS = {
    "dates": [0.5, 1.0],
    "probability": [[0.2, 0.3], [0.4, 0.1]],
    "exposure": [[10, 0], [5, 20]],
    "discount": [0.9, 0.8],
    "default": [0.01, 0.02],
    "recovery": 0.4,
}


@pytest.mark.parametrize(("qubits", "cva"), [(1, 0.3923), (2, 0.4998), (4, 0.9051), (6, 1.0226)])
def test_papers_grid_matches_an_independent_quadrature(qubits, cva):
    tables = paper_tables(paper_case(), qubits)
    assert tables.cva == pytest.approx(cva, abs=2e-4)
    assert paper_grid_cva(paper_case(), qubits) == pytest.approx(tables.cva, rel=1e-12)


@pytest.mark.parametrize("qubits", [*range(1, 8), 11, 18])
def test_nodes_are_a_standard_normal_on_independent_bits(qubits):
    nodes, masses = normal_nodes(qubits)
    np.testing.assert_allclose([masses @ nodes**k for k in range(3)], [1, 0, 1], atol=1e-12)
    bits = [masses.reshape(2**bit, 2, -1).sum(axis=(0, 2)) for bit in range(qubits)]
    np.testing.assert_allclose(reduce(np.kron, bits), masses, rtol=1e-10)


def test_four_nodes_are_lloyd_and_maxs():
    nodes, masses = normal_nodes(2)
    assert nodes[1] / nodes[0] == pytest.approx(1.510 / 0.4528, rel=1e-3)
    assert masses[1] == pytest.approx(0.1631, abs=1e-4)


def test_driver_grids_converge_to_the_known_exposure():
    for grid in candidate_grids(paper_case()):
        tables = grid.tables((7, 5))
        expected = 4 * (tables.probability * tables.exposure).sum(axis=(1, 2))
        np.testing.assert_allclose(expected, [4603.0, 4652.4, 0, 0], rtol=1e-4)


def test_directions_without_qubits_are_averaged_not_dropped():
    case = random_case(0, assets=8, trades=40, dates=2)
    tables, allocation, estimated_error = choose_grid(case, Settings().grid)
    assert allocation.count(0) >= 4
    assert estimated_error <= 5e-3
    assert tables.cva == pytest.approx(sampled_cva(case, 2**15).cva, rel=5e-3)


def test_exposure_in_a_very_narrow_band_is_found():
    legs = [(149.9, "long", 1), (150, "short", 2), (150.1, "long", 1)]
    trades = [Trade("A", "call", strike, 1.0, side, size) for strike, side, size in legs]
    case = flat_case(trades, dates=(1.0,))
    density = lognorm(VOLATILITY, scale=SPOT * np.exp(RATE - VOLATILITY**2 / 2)).pdf(150)
    tables, _, _ = choose_grid(case, Settings().grid)
    assert tables.cva == pytest.approx(case.loss_weights[0] * 0.1**2 * density, rel=0.01)


def test_a_very_remote_option_is_not_rounded_away():
    case = flat_case([Trade("A", "put", 22, 1.0)], dates=(1.0,))
    below = lognorm(VOLATILITY, scale=SPOT * np.exp(RATE - VOLATILITY**2 / 2)).cdf
    expected = case.loss_weights[0] * quad(below, 0, 22, epsabs=0)[0]
    assert choose_grid(case, Settings().grid)[0].cva == pytest.approx(expected, rel=0.01, abs=0)


def test_tables_sum_to_the_papers_formula():
    by_hand = 2 * 0.6 * (0.9 * 0.01 * 2 + 0.8 * 0.02 * 4)
    assert Tables(**ARRAYS).cva == pytest.approx(by_hand)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exposure": [[10, -1], [5, 20]]}, r"exposure\[0\]\[1\].*-1"),
        ({"exposure": [[10, "x"], [5, 20]]}, r"exposure\[0\]\[1\].*'x'"),
        ({"exposure": [[10], [5, 20]]}, "rows have equal lengths"),
        ({"discount": [0.9]}, r"discount must have the shape \(2,\)"),
        ({"probability": [[0.1, 0.3], [0.4, 0.2]]}, "sums to 0.4 at date 0.5"),
        ({"default": [0.7, 0.7]}, "default sums to 1.4"),
    ],
)
def test_impossible_tables_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Tables(**ARRAYS | change)
