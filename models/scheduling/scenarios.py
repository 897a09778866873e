"""Uncertain arrivals: their outcomes, and the scoring of a schedule for each."""

import itertools
import math
from collections.abc import Iterator, Sequence

from batchopt.models.errors import InputError
from batchopt.models.result import PLAN_TOLERANCE
from batchopt.models.scheduling.plan import Scenario
from batchopt.models.scheduling.score import Score, score
from batchopt.models.scheduling.site import Site

MAX_SCENARIOS = 5_000


def outcomes(site: Site) -> list[Scenario]:
    """Every combination of arrival days, with its probability and no batches yet."""
    options = [f.possible_arrivals for f in site.feedstocks]
    if math.prod(map(len, options)) > MAX_SCENARIOS:
        raise InputError(
            f"the arrivals combine to more than {MAX_SCENARIOS:,} scenarios, which is the limit; "
            "give fewer possible days, or one arrival for more of the feedstocks"
        )
    return [
        Scenario(
            probability=math.prod(o[day] for o, day in zip(options, days, strict=True)),
            arrivals={f.name: day for f, day in zip(site.feedstocks, days, strict=True)},
            batches=(),
        )
        for days in itertools.product(*options)
    ]


def score_scenarios(
    site: Site, plans: Sequence[Scenario], tolerance: float = PLAN_TOLERANCE
) -> Score:
    """The expected worth of one schedule for each outcome, none of which may use the future.

    The probabilities are the site's, whatever the plans say.
    """
    given, faults = _by_outcome(site, plans)
    scenarios, scores = [], []
    for outcome in outcomes(site):
        plan = given.pop(tuple(outcome.arrivals.values()), None)
        if plan is None:
            faults.append(f"no schedule is given for {_label(outcome)}")
            continue
        s = score(site.with_arrivals(outcome.arrivals), plan.batches, tolerance)
        faults += [f"in {_label(outcome)}: {fault}" for fault in s.faults]
        scores.append(s)
        scenarios.append(
            Scenario(outcome.probability, outcome.arrivals, s.batches, s.objective, s.gas)
        )
    faults += [f"{_label(plan)} cannot happen at this site" for plan in given.values()]
    if not scenarios:
        return Score(0.0, 0.0, (), {}, tuple(faults), ())
    faults += itertools.islice(_foresight_faults(scenarios, tolerance * site.horizon), 10)
    likeliest = scores[max(range(len(scores)), key=lambda k: scenarios[k].probability)]
    return Score(
        objective=math.fsum(s.probability * s.objective for s in scenarios),
        gas=math.fsum(s.probability * s.gas for s in scenarios),
        batches=likeliest.batches,
        unused=likeliest.unused,
        faults=tuple(faults),
        scenarios=tuple(scenarios),
    )


def _by_outcome(
    site: Site, plans: Sequence[Scenario]
) -> tuple[dict[tuple[float | None, ...], Scenario], list[str]]:
    """The plans by their arrival days. A feedstock with one possible day need not be named."""
    options = {f.name: list(f.possible_arrivals) for f in site.feedstocks}
    given: dict[tuple[float | None, ...], Scenario] = {}
    faults = []
    for plan in plans:
        key = tuple(
            plan.arrivals.get(name, days[0] if len(days) == 1 else None)
            for name, days in options.items()
        )
        if key in given:
            faults.append(f"{_label(plan)} is given twice")
        faults += [f'the site has no feedstock "{n}"' for n in plan.arrivals if n not in options]
        given[key] = plan
    return given, faults


def _label(scenario: Scenario) -> str:
    days = ", ".join(f'"{name}" on {day:g}' for name, day in scenario.arrivals.items())
    return f"the scenario with {days}"


def _foresight_faults(scenarios: Sequence[Scenario], slack: float) -> Iterator[str]:
    """Scenarios that look the same until some day must do the same before that day."""
    for day in sorted({day for s in scenarios for day in s.arrivals.values()}):
        first_alike: dict[tuple[float, ...], Scenario] = {}
        for scenario in scenarios:
            seen = tuple(min(arrival, day) for arrival in scenario.arrivals.values())
            other = first_alike.setdefault(seen, scenario)
            moment = math.inf if other is scenario else _first_difference(other, scenario, slack)
            if moment < day - slack:
                yield (
                    f"the plan uses knowledge of the future: {_label(other)} and "
                    f"{_label(scenario)} differ at {moment:g}, before their arrivals do"
                )


def _first_difference(a: Scenario, b: Scenario, slack: float) -> float:
    """The earliest loading or unloading that only one of the two schedules has."""
    moments = [math.inf]
    for digester in {batch.digester for batch in (*a.batches, *b.batches)}:
        pairs = itertools.zip_longest(
            _events(a, digester), _events(b, digester), fillvalue=(math.inf, "")
        )
        moments += [min(t, u) for (t, x), (u, y) in pairs if x != y or abs(t - u) > slack]
    return min(moments)


def _events(scenario: Scenario, digester: int) -> list[tuple[float, str]]:
    held = (b for b in scenario.batches if b.digester == digester)
    return [(time, b.feedstock) for b in held for time in (b.start, b.end)]
