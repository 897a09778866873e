"""Solving the explicit Pyomo models for given rates: the NLP on Ipopt and the MINLP on SCIP."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from batchopt.models.sizing.formulations import activity_keys, psw_model
from batchopt.models.sizing.network import Network
from batchopt.models.sizing.plan import NO_VESSEL, Design
from batchopt.models.sizing.score import score
from batchopt.solvers import backends
from batchopt.solvers.clock import Clock
from batchopt.solvers.sizing.answer import Answer
from batchopt.solvers.sizing.closed_form import cycles_of
from batchopt.solvers.sizing.starts import FloorSystem

IPOPT_OPTIONS = {"tol": 1e-12, "mu_min": 1e-18, "mu_strategy": "monotone", "max_iter": 500}


def nlp(
    network: Network, rates: np.ndarray, clock: Clock, vessels: np.ndarray | None = None
) -> Answer:
    """The convex NLP. It starts from cycles of 1 and knows nothing of the closed form."""
    model = psw_model(network, rates, vessels)
    run = backends.run(model, "ipopt", clock, 0.0, IPOPT_OPTIONS)
    notes = (run.note,) if run.note else ()
    if run.objective is None:
        return Answer(None, notes=notes)
    design = cleaned(network, model.origin.read(model))
    if run.bound is None:
        return Answer(design, notes=notes)
    return Answer(design, run.bound, *duals(model, run.solution), notes)


def duals(model: Any, solution: Any) -> tuple[np.ndarray, dict[tuple[str, int], float | None]]:
    """The multipliers of the floors, and the worth of each limit."""
    plant, rows, columns = model.origin.problem, solution.get_duals(), solution.get_reduced_costs()
    multipliers = np.zeros(len(plant.materials))
    worths: dict[tuple[str, int], float | None] = {}
    for j, name in enumerate(model.materials):
        if name in model.no_stockout:
            multipliers[j] = max(0.0, rows.get(model.no_stockout[name], 0.0))
        if name in model.tank_fits:
            worths["max_tank", j] = max(0.0, -rows.get(model.tank_fits[name], 0.0))
    for a, key in enumerate(activity_keys(plant)):
        if key in model.activities:
            slope = columns.get(model.cycle[key], 0.0) / model.rate[key]
            worths["min_batch", a] = max(0.0, slope)
            worths["max_batch", a] = worths["vessel", a] = max(0.0, -slope)
    worths["earliest_start", 0] = sum(max(0.0, columns.get(t, 0.0)) for t in model.start.values())
    return multipliers, worths


def cleaned(network: Network, design: Design) -> Design | None:
    """The design with the best starts for its cycles; as it is, if only that is feasible.

    An interior-point solver leaves every floor a little above zero, and lets starts drift where
    they cost nothing.
    """
    placement = FloorSystem(network, design.rate, design.cycle).place(design.vessel)
    for candidate in (placement and placement.design, design):
        if candidate and not score(network.plant, candidate).faults:
            return candidate
    return None


def minlp(network: Network, rates: np.ndarray, clock: Clock, gap: float) -> Answer:
    """SCIP chooses the vessels and gives the bound; Ipopt then sharpens the cycles.

    The vessels that would be best for each unit alone give a first plan, and a bound that proves
    it unless limits or floors tie the units together.
    """
    vessels, bound = _best_alone(network, rates)
    best = nlp(network, rates, clock, vessels) if (vessels != NO_VESSEL).any() else Answer(None)
    cost = _cost(network, best)
    if cost <= bound * (1 + max(gap, 1e-11)) or clock.expired:
        return replace(best, bound=bound)
    model = psw_model(network, rates)
    if best.design is not None:
        _narrow_cycles(model, network, rates, cost - bound)
    run = backends.run(model, "scip", clock, gap)
    if run.objective is not None and run.objective < cost * (1 - gap / 10):
        rough = model.origin.read(model)
        found = nlp(network, rates, clock, rough.vessel)
        if found.design is None or found.bound is None:
            found = Answer(cleaned(network, _within_vessels(network, rough)))
        best = found if _cost(network, found) < cost else best
    notes = (run.note,) if run.note else ()
    if run.infeasible:
        return replace(best, bound=bound, notes=notes, infeasible=best.design is None)
    return replace(best, bound=max(bound, run.bound or 0.0), notes=notes)


def _cost(network: Network, answer: Answer) -> float:
    return math.inf if answer.design is None else score(network.plant, answer.design).objective


def _best_alone(network: Network, rates: np.ndarray) -> tuple[np.ndarray, float]:
    """Each unit's best vessel, and the plant's cost, if every activity stood alone."""
    built, vessels = np.flatnonzero(rates), np.full(len(rates), NO_VESSEL)
    costs = np.zeros(len(rates))
    costs[built] = network.running_cost(built, rates[built], network.typical_batches(rates)[built])
    for a, unit in enumerate(network.plant.units):
        if unit.vessels and rates[a]:
            prices = [v.cost if v.size >= network.min_batch[a] else math.inf for v in unit.vessels]
            totals = np.maximum(network.least_in_vessels(a, rates[a]), costs[a]) + prices
            vessels[a], costs[a] = totals.argmin(), totals.min()
    return vessels, float(costs.sum() + network.price @ rates + network.customers_cost)


def _narrow_cycles(model: Any, network: Network, rates: np.ndarray, room: float) -> None:
    """No plan beats the first if one activity's set-ups alone use up the room above the bound."""
    batches = network.typical_batches(rates)
    for a, key in enumerate(activity_keys(network.plant)):
        if rates[a]:
            least = network.running_cost(a, rates[a], batches[a])
            if a < len(network.plant.units) and (vessels := network.plant.units[a].vessels):
                least = max(least, *network.least_in_vessels(a, rates[a])) + max(
                    v.cost for v in vessels
                )
            if least + room:
                cycle = model.cycle[key]
                cycle.setlb(max(cycle.lb, float(network.setup[a] / (least + room))))


def _within_vessels(network: Network, design: Design) -> Design:
    """The design with SCIP's tolerance taken off its batch sizes."""
    largest = network.largest_batch.copy()
    for a in np.flatnonzero(design.vessel != NO_VESSEL):
        largest[a] = min(largest[a], network.plant.units[a].vessels[design.vessel[a]].size)
    batches = np.clip(design.rate * design.cycle, network.min_batch, largest)
    return replace(design, cycle=cycles_of(batches, design.rate))
