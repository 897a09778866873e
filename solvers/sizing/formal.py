"""Solving the explicit Pyomo NLP on Ipopt, for given rates and vessels."""

from dataclasses import replace
from typing import Any

import numpy as np

from batchopt.models.sizing.formulations import activity_keys, psw_model
from batchopt.models.sizing.network import Network
from batchopt.models.sizing.plan import Design
from batchopt.models.sizing.plant import NO_VESSEL
from batchopt.models.sizing.score import score
from batchopt.solvers import backends
from batchopt.solvers.clock import Clock
from batchopt.solvers.sizing.answer import Answer
from batchopt.solvers.sizing.closed_form import cycles_of
from batchopt.solvers.sizing.starts import FloorSystem


def nlp(
    network: Network, rates: np.ndarray, clock: Clock, vessels: np.ndarray | None = None
) -> Answer:
    """The convex NLP. It starts from cycles of 1 and knows nothing of the closed form."""
    model = psw_model(network, rates, vessels)
    run = backends.run(model, "ipopt", clock, 0.0)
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


def within_vessels(network: Network, design: Design) -> Design:
    """The design with SCIP's tolerance taken off its batch sizes."""
    largest = network.largest_batch.copy()
    for a in np.flatnonzero(design.vessel != NO_VESSEL):
        largest[a] = min(largest[a], network.plant.units[a].vessels[design.vessel[a]].size)
    batches = np.clip(design.rate * design.cycle, network.min_batch, largest)
    return replace(design, cycle=cycles_of(batches, design.rate))
