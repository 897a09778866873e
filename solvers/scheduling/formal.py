"""Solving the explicit Pyomo models: the MINLP on SCIP and the MILP on HiGHS."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from batchopt.models.scheduling.loads import Load, as_batches
from batchopt.models.scheduling.milp import arc_count, scheduling_milp
from batchopt.models.scheduling.minlp import forbid_idling, positions_per_digester, scheduling_minlp
from batchopt.models.scheduling.site import Site
from batchopt.models.scheduling.worth import batch_worth, best_batch, grid, worth_of
from batchopt.solvers import backends
from batchopt.solvers.clock import Clock, one_off
from batchopt.solvers.scheduling.incumbent import Answer, Request
from batchopt.solvers.scheduling.polish import polished, repaired
from batchopt.solvers.worker import Worker

_LARGE_MILP, _LARGE_MINLP = 10_000, 300
"""Variables, and assignments, from which building the model can itself overrun a time limit."""


def milp(site: Site, request: Request) -> Answer:
    return _within_limit("highs", site, request, arc_count(site, request.step or 1) > _LARGE_MILP)


def minlp(site: Site, request: Request) -> Answer:
    size = positions_per_digester(site) * site.digesters * len(site.feedstocks)
    return _within_limit("scip", site, request, size > _LARGE_MINLP)


def _within_limit(solver: str, site: Site, request: Request, large: bool) -> Answer:
    """Pyomo cannot be stopped while it builds, so a large model gets a process of its own."""
    clock, step, gap = request.clock, request.step, request.gap
    if not large or math.isinf(clock.remaining):
        loads, run = _solve(solver, site, step, gap, clock.remaining)
    else:
        with Worker() as worker:
            with one_off:
                worker.call(id, _solve)  # imports everything that a solve needs
            limit = clock.remaining
            try:
                loads, run = worker.call(
                    _solve, solver, site, step, gap, limit, timeout=1.05 * limit + 1
                )
            except TimeoutError:
                return Answer(None, warnings=(clock.stop_note,))
    warnings = (run.note,) if run.note else ()
    if loads is None:
        return Answer(None, run.bound, warnings)
    w = worth_of(site)
    loads = [load for load in loads if batch_worth(w, *load[:3]) > 0]
    return Answer(as_batches(site, loads if step else polished(w, loads)), run.bound, warnings)


def _solve(
    solver: str, site: Site, step: float | None, gap: float, limit: float
) -> tuple[list[Load] | None, backends.Run]:
    """The solvers' tolerances are absolute, so money is scaled to make the best batch worth 100."""
    clock, unit = Clock(limit), float(best_batch(worth_of(site)).max()) / 100
    feedstocks = tuple(
        f.model_copy(update={"batch_cost": f.batch_cost / (unit or 1)}) for f in site.feedstocks
    )
    scaled = site.model_copy(
        update={"feedstocks": feedstocks, "gas_price": site.gas_price / (unit or 1)}
    )
    if solver == "highs":
        model = scheduling_milp(scaled, step or 1)
    else:
        model = scheduling_minlp(scaled, step)
        forbid_idling(model)
    run = backends.run(model, solver, clock, gap)
    bound = None if run.bound is None else run.bound * unit
    return None if run.objective is None else read_loads(model), replace(
        run, bound=bound, solution=None
    )


def read_loads(model: Any) -> list[Load]:
    """A solved model's batches, cleaned of the solver's tolerances and otherwise unchanged."""
    site, step, loads = model.origin.problem, model.origin.step, model.origin.read(model)
    if not step:
        return repaired(worth_of(site), loads)
    times = grid(site, step)

    def nearest(time: float) -> float:
        return float(times[np.abs(times - time).argmin()])

    return [load._replace(start=nearest(load.start), end=nearest(load.end)) for load in loads]
