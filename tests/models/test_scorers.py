import copy
import math

import pytest

import batchopt
from batchopt import Batch, InputError, check
from tests.problems import changed, load


def test_gas_is_the_papers_formula():
    verdict = check(load("gim"), [Batch("feedstock 2", 20, 10), Batch("feedstock 1", 30, 0)])
    assert verdict.objective == pytest.approx(13.2 * math.exp(-0.015 * 6) * (1 - math.exp(-0.81)))
    assert verdict.result.unused == {"feedstock 1": 2, "feedstock 2": 1, "feedstock 3": 1}


@pytest.mark.parametrize(
    ("batches", "expected"),
    [
        ([Batch("feedstock 2", 14, 5)], "before its arrival"),
        ([Batch("feedstock 1", 45, 6)], "after the horizon"),
        ([Batch("feedstock 1", 0, 10), Batch("feedstock 1", 9.99, 5)], "overlaps"),
        ([Batch("feedstock 3", 25, 5), Batch("feedstock 3", 30, 5)], "but the site has 1"),
        ([Batch("feedstock 1", 0, -3)], "residence of -3"),
        ([Batch("feedstock 1", 0, 5, digester=2)], "digester 2"),
        ([Batch("feedstok 1", 0, 5)], "did you mean"),
        ([Batch("feedstock 1", 0, 2)], "under min_residence"),
        ([Batch("feedstock 1", 0, 21)], "over max_residence"),
    ],
)
def test_infeasible_schedules(batches, expected):
    site = changed(load("gim"), "feedstocks", 0, min_residence=3, max_residence=20)
    verdict = check(site, batches)
    assert not verdict.feasible
    assert expected in verdict.faults[0]


def test_check_allows_a_millionth_and_reads_only_decisions():
    plan = {
        "objective": 1e9,
        "batches": [{"feedstock": "feedstock 2", "start": 15 - 1e-6, "residence": 35, "gas": 1e9}],
    }
    assert check(load("gim"), plan).objective == pytest.approx(12.39, abs=0.01)


def test_a_malformed_plan_is_bad_input():
    with pytest.raises(InputError) as error:
        check(load("gim"), {"batches": [{"feedstock": 1, "start": math.nan, "digester": 1.5}, 7]})
    assert len(error.value.faults) == 5


@pytest.fixture(scope="module")
def harvest_plan():
    return batchopt.schedule(load("harvest"), step=7).to_dict()


def test_scenarios_are_scored_with_the_sites_probabilities(harvest_plan):
    plan = copy.deepcopy(harvest_plan)
    plan["scenarios"][0]["probability"] = 1
    assert check(load("harvest"), plan).objective == pytest.approx(plan["objective"], rel=1e-12)
    del plan["scenarios"][0]
    assert "no schedule is given" in check(load("harvest"), plan).faults[0]


def test_a_plan_made_with_foresight_is_refused(harvest_plan):
    site, plan = load("harvest"), copy.deepcopy(harvest_plan)
    for scenario in plan["scenarios"]:
        known = batchopt.schedule(site.with_arrivals(scenario["arrivals"]), step=7)
        scenario["batches"] = known.to_dict()["batches"]
    assert "knowledge of the future" in check(site, plan).faults[0]


@pytest.mark.parametrize(
    ("table", "keys", "expected"),
    [
        ("units", {"rate": 1000}, "out of balance"),
        ("units", {"start": 1.5}, "runs out"),
        ("units", {"cycle": 0}, "more than 0"),
        ("units", {"name": "nobody"}, "is not in the plant"),
        ("units", {"vessel": 250}, "in a vessel of 250"),
        ("units", {"vessel": 251}, "no vessel of size"),
        ("purchases", {"start": 1e9}, "runs out"),
    ],
)
def test_infeasible_designs(table, keys, expected):
    plant = load("plant-vessels")
    plan = batchopt.size(plant).to_dict()
    plan[table][0] |= keys
    assert expected in " ".join(check(plant, plan).faults)


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("units", {"max_batch": 2500}),
        ("units", {"min_batch": 2600}),
        ("units", {"max_rate": 1e5}),
        ("materials", {"max_tank": 9000}),
    ],
)
def test_limits_are_checked(table, keys):
    plan = batchopt.size(load("yi"))
    assert next(iter(keys)) in check(changed(load("yi"), table, 0, **keys), plan).faults[0]


@pytest.mark.parametrize("keys", [{"cycle": 1e-300}, {"start": -1e50}])
def test_absurd_but_feasible_decisions_are_scored(keys):
    plan = batchopt.size(load("yi")).to_dict()
    plan["purchases"][0] |= keys
    assert check(load("yi"), plan).objective > 1e50


def test_an_earlier_purchase_costs_its_extra_stock():
    plant, plan = load("yi"), batchopt.size(load("yi")).to_dict()
    plan["purchases"][0]["start"] -= 0.01
    assert check(plant, plan).objective == pytest.approx(plan["objective"] + 0.5 * 462_600 * 0.01)
    assert "earliest_start" in check(plant.replace(earliest_start=0.98), plan).faults[0]
