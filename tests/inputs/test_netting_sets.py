import json

import pytest

from qcva_pl import InputError, QcvaWarning, load_case, load_netting_sets
from qcva_pl.cli import main
from qcva_pl.finance import Collateral

BLOTTER = """Counterparty Id,Counterparty Name,Netting Set,Underlying,Type,Strike,Expiry,Status
17,Acme,ISDA-1,KO,call,101,1Y,Live
17,Acme,ISDA-2,KO,call,102,2Y,Live
23,Bolt,ISDA-1,KO,put,103,1Y,Live
17,Acme,ISDA-1,KO,put,104,3Y,Live
"""
OWN_TERMS = {
    "Bolt": {"credit": {"hazard_rate": 0.05}, "recovery": 0.25},
    "ISDA-2": {"collateral": {"threshold": 10}},
}


def strikes(trades):
    return [trade.strike for trade in trades]


@pytest.mark.parametrize(
    ("choice", "chosen"),
    [
        ({"counterparty": "bolt"}, [103]),
        ({"counterparty": 23}, [103]),
        ({"netting_set": "ISDA-2"}, [102]),
        ({"counterparty": "Acme", "netting_set": "ISDA-1"}, [101, 104]),
    ],
)
def test_a_case_chooses_its_rows_by_any_of_their_names(read, choice, chosen):
    assert strikes(read(BLOTTER, **choice)) == chosen


def test_a_choice_that_leaves_two_netting_sets_still_warns(read):
    with pytest.warns(QcvaWarning, match="Netting Set has 'ISDA-1', 'ISDA-2'.*each-netting-set"):
        read(BLOTTER, counterparty="Acme")


def test_an_absent_counterparty_is_refused_with_those_that_are_present(read):
    with pytest.raises(InputError, match=r"no counterparty 'Acne', only '17'.*mean 'Acme'"):
        read(BLOTTER, counterparty="Acne")


def test_each_netting_set_is_the_case_that_chooses_it(desk, write):
    desk |= {"trades": write(BLOTTER), "netting_sets": OWN_TERMS}
    cases = load_netting_sets(desk)
    found = {name: strikes(case.trades) for name, case in cases.items()}
    assert found == {"17 ISDA-1": [101, 104], "ISDA-2": [102], "23 ISDA-1": [103]}
    first, second, bolt = cases.values()
    assert (first.dates[-1], first.collateral, second.collateral) == (3, None, Collateral(10))
    assert (first.credit.hazard_rate, bolt.credit.hazard_rate, bolt.recovery) == (0.02, 0.05, 0.25)
    assert load_case(desk | {"trades": {"file": desk["trades"], "counterparty": "Bolt"}}) == bolt
    with pytest.raises(InputError, match="different terms"):
        load_case(desk)


def test_counterparties_that_share_one_credit_curve_are_pointed_out(desk, write):
    with pytest.warns(QcvaWarning, match="'17', '23' are priced with the same credit curve"):
        load_netting_sets(desk | {"trades": write(BLOTTER)})


def test_a_netting_set_may_span_several_blotters(desk, write):
    head = "Netting Set,Asset,Type,Strike,Expiry\n"
    files = [write(f"{head}A,KO,call,1,1Y", "a.csv"), write(f"{head}B,KO,call,2,1Y", "b.csv")]
    with pytest.warns(QcvaWarning, match="blotters are for 'A', 'B'"):
        load_case(desk | {"trades": files})
    cases = load_netting_sets(desk | {"trades": [*files, write(f"{head}a,KO,put,3,1Y")]})
    assert {name: strikes(case.trades) for name, case in cases.items()} == {"A": [1, 3], "B": [2]}


@pytest.mark.parametrize(
    ("text", "changes", "fault"),
    [
        (BLOTTER, {"netting_sets": {"Blot": {}}}, "'Blot'.*Did you mean 'Bolt'"),
        ("Asset,Type,Strike,Expiry\nKO,call,1,1Y", {}, "no counterparty or netting set column"),
        (BLOTTER, {"trades": [{"asset": "KO"}]}, "belongs to no netting set"),
    ],
)
def test_what_cannot_be_divided_is_refused(desk, write, text, changes, fault):
    with pytest.raises(InputError, match=fault):
        load_netting_sets(desk | {"trades": write(text)} | changes)


def test_check_shows_each_netting_set(desk, write, capsys):
    document = desk | {"trades": write(BLOTTER).name, "netting_sets": OWN_TERMS}
    path = str(write(json.dumps(document), "book.json"))
    assert main(["check", path, "--each-netting-set", "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)["netting_sets"]
    assert [load_case(each["case"]) for each in shown] == list(load_netting_sets(path).values())
