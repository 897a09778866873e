import pytest
from hypothesis import given

from batchopt import InputError, dpp, schedule
from tests.problems import brute_force, load, sites


def names(*numbers):
    return [f"feedstock {k}" for k in numbers]


def test_the_stage_tables_are_open_to_inspection():
    tables = dpp(load("gim"), names(1, 1, 2, 2, 3), step=5)
    assert tables.stages[1].value[25] == pytest.approx(33.015, abs=1e-3)
    assert tables.stages[1].residence[25] == 15
    assert min(tables.stages[2].value) == 15
    assert [b.residence for b in tables.batches] == [10, 15, 5, 5, 15]


def test_dpp_skips_a_batch_that_cannot_be_used():
    tables = dpp(load("edge-late-first-arrival"), names(3, 2))
    assert [(b.feedstock, b.start) for b in tables.batches] == [("feedstock 2", 11)]


def test_the_heuristic_traces_its_steps():
    result = schedule(load("gim"), "heuristic")
    assert (result.status, result.bound, result.step) == ("feasible", None, 1)
    assert [step.action for step in result.trace] == ["DPP", "swap", "DPP"]
    assert list(result.trace[-1].sequence) == names(1, 1, 2, 3, 2)
    assert result.objective == pytest.approx(52.545170, abs=1e-6)


@given(sites())
def test_enumeration_is_exact_and_the_heuristic_is_not_above_it(site):
    best, enumerated = brute_force(site, 1), schedule(site, "enumerate")
    assert enumerated.status == "optimal"
    assert enumerated.objective == pytest.approx(best, rel=1e-9, abs=1e-12)
    assert schedule(site, "heuristic").objective <= best + 1e-9


@pytest.mark.parametrize("method", ["heuristic", "enumerate"])
def test_several_digesters_are_refused_by_name(method):
    with pytest.raises(InputError, match="digesters = 4"):
        schedule(load("digesters-4"), method)


@pytest.mark.parametrize("method", ["heuristic", "enumerate", "milp", "minlp"])
def test_uncertain_arrivals_are_refused_by_name(method):
    with pytest.raises(InputError, match="arrivals"):
        schedule(load("harvest"), method)


@pytest.mark.parametrize("method", ["exact", "enumerate"])
def test_a_stay_no_longer_than_the_changeover_gives_exactly_nothing(method):
    site = load("gim")
    site = site.replace(feedstocks=[site.feedstocks[0].replace(arrival=3.1, max_residence=1)])
    result = schedule(site, method)
    assert (result.status, result.objective) == ("optimal", 0)


def test_a_hopeless_enumeration_needs_a_time_limit():
    with pytest.raises(InputError, match="time limit"):
        schedule(load("year-20x60"), "enumerate")
    result = schedule(load("year-20x60"), "enumerate", time_limit=0.01)
    assert result.status == "feasible"
    assert 0 < result.objective < result.bound


def test_the_heuristic_stops_at_the_time_limit():
    assert schedule(load("year-20x60"), "heuristic", time_limit=1e-9).status == "no-solution"
