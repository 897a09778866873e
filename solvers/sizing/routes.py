"""Choosing what to build and how much flows through it.

SCIP finds the global optimum of the reduced model, which is a bound; the plant is then sized in
full at those rates. Where the two costs meet, that is a proof. Where they do not, because floors
cannot all reach zero, other routes are tried for a better plan and the bound stays as it is.
"""

import heapq
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from batchopt.models.errors import InputError
from batchopt.models.sizing.network import Network
from batchopt.models.sizing.plan import Design
from batchopt.models.sizing.plant import Plant, label
from batchopt.models.sizing.rates import are_feasible
from batchopt.models.sizing.routes import ChosenRates, reduced_model
from batchopt.models.sizing.score import score
from batchopt.solvers import backends
from batchopt.solvers.clock import Clock
from batchopt.solvers.linear import linear_programme, optimum
from batchopt.solvers.sizing.answer import Answer
from batchopt.solvers.sizing.conflicts import rate_conflict, tank_conflict
from batchopt.solvers.sizing.fixed_rates import solve_at

_OTHER_ROUTES = 24
"""Further solves of the reduced model, each with some activities banned."""


def routes_minlp(plant: Plant) -> pyo.ConcreteModel:
    """The reduced model that chooses rates. Its optimum is a lower bound on the plant's cost."""
    network = Network(plant)
    ceilings = _ceilings(network, Clock())
    if ceilings is None:
        raise InputError(rate_conflict(network))
    return reduced_model(network, ceilings)


def choose_routes(network: Network, clock: Clock, gap: float) -> Answer:
    ceilings = _ceilings(network, clock)
    if ceilings is None:
        return _infeasible(network)
    search = _Search(network, ceilings, clock, gap)
    first = search.attempt(frozenset())
    if first.infeasible:
        return _infeasible(network)
    if first.objective is None:  # out of time: the plan of the linear programme is better than none
        search.size(search.guess)
    else:
        search.try_other_routes(first.bound or 0.0)
    notes = [first.note] if first.note else []
    if search.best.design is None:
        notes += ["No routes were found that give a feasible plant.", *search.best.notes]
        return Answer(None, first.bound, notes=tuple(notes))
    if not first.note and search.cost > (first.bound or 0.0) * (1 + max(gap, 1e-9)):
        notes.append(
            "Not proven: the bound counts every floor as zero, which no routes that were tried achieve."
        )
    worths = {**search.best.worths, **_rate_worths(network, search.best.design, search.cost, clock)}
    return replace(search.best, bound=first.bound, worths=worths, notes=tuple(notes))


def _infeasible(network: Network) -> Answer:
    rates = cheapest_rates(network, network.price + 1, network.max_rate)
    if rates is None:
        return Answer(None, notes=(rate_conflict(network),), infeasible=True)
    example = tank_conflict(network, rates) or ""
    note = f"No choice of routes fits the batch and tank limits. For one of them: {example}"
    return Answer(None, notes=(note,), infeasible=True)


class _Search:
    """The best full plan among the rates tried."""

    def __init__(self, network: Network, ceilings: np.ndarray, clock: Clock, gap: float) -> None:
        self._network, self._ceilings, self._clock, self._gap = network, ceilings, clock, gap
        self._open: list[tuple[float, int, frozenset[int]]] = []
        self._seen: set[frozenset[int]] = set()
        self.best, self.cost = Answer(None), math.inf
        self.guess = cheapest_rates(network, _slopes(network, ceilings), ceilings)
        """The best rates if costs were linear."""
        rates = ceilings if self.guess is None else self.guess
        self._unit = (
            float(_slopes(network, rates) @ rates) / 1e3 or 1.0
        )  # SCIP's tolerances are absolute

    def attempt(self, banned: frozenset[int]) -> backends.Run:
        """Solve the reduced model without the banned activities, and size the plant it gives."""
        ceilings = self._ceilings.copy()
        ceilings[list(banned)] = 0.0
        if cheapest_rates(self._network, np.ones(len(ceilings)), ceilings) is None:
            return backends.Run(None, infeasible=True)
        model = reduced_model(self._network, ceilings)
        model.cost.expr /= self._unit
        run = backends.run(model, "scip", self._clock, self._gap)
        value, bound = (None if x is None else x * self._unit for x in (run.objective, run.bound))
        run = replace(run, objective=value, bound=bound)
        if run.objective is None or run.objective >= self.cost:
            return run
        rates = vertex_near(self._network, model.origin.read(model), ceilings)
        suspects = self.size(rates)
        for a in suspects:
            if (more := banned | {a}) not in self._seen:
                self._seen.add(more)
                heapq.heappush(self._open, (run.objective, len(self._seen), more))
        return run

    def size(self, rates: np.ndarray | None) -> list[int]:
        """Size the plant at these rates. Returns its activities, those at a raised floor first."""
        network = self._network
        if rates is None:
            return []
        clock = Clock(max(self._clock.remaining, 1.0))  # rates alone are no plan: finish this one
        answer, raised = (
            solve_at(network, rates, "auto", clock, self._gap).answer,
            np.zeros(len(rates)),
        )
        if answer.design is not None:
            scored = score(network.plant, answer.design)
            raised = network.touches.T @ (scored.floor * (network.holding + network.tank_cost))
            if scored.objective < self.cost:
                self.best, self.cost = answer, scored.objective
        elif self.best.design is None and not self.best.notes:
            self.best = answer
        return sorted(np.flatnonzero(rates).tolist(), key=lambda a: -raised[a])

    def try_other_routes(self, bound: float) -> None:
        solves = 0
        while self._open and solves < _OTHER_ROUTES and not self._clock.expired:
            least, _, banned = heapq.heappop(self._open)
            if self.cost <= max(least, bound) * (1 + max(self._gap, 1e-9)):
                return
            solves += not self.attempt(banned).infeasible


def _rate_programme(network: Network, cost: np.ndarray, upper: np.ndarray, unit: np.ndarray) -> Any:
    """The balances over rates counted in ``unit``, with every row scaled to a largest entry of 1."""
    matrix = network.balance @ sparse.diags_array(unit)
    largest = abs(matrix).max(axis=1).toarray().ravel()
    shrink = 1 / np.where(largest > 0, largest, 1.0)
    demand, cost = network.demand * shrink, cost * unit
    matrix = sparse.diags_array(shrink) @ matrix
    return linear_programme(
        1e3 * cost / (cost.max() or 1), matrix, (demand, demand), (0, upper / unit)
    )


def _units(network: Network, upper: np.ndarray) -> np.ndarray:
    return np.where((upper > 0) & np.isfinite(upper), upper, network.demand.max())


def cheapest_rates(network: Network, slopes: np.ndarray, upper: np.ndarray) -> np.ndarray | None:
    """The rates, at a vertex, of least linear cost."""
    unit = _units(network, upper)
    shares = optimum(_rate_programme(network, slopes, upper, unit))
    return None if shares is None else np.where(shares > 1e-12, shares * unit, 0.0)


def _slopes(network: Network, rates: np.ndarray, batches: np.ndarray | None = None) -> np.ndarray:
    """The cost of one more unit of rate, with the batch size held: price + A / B."""
    typical = network.typical_batches(rates)
    batches = typical if batches is None else np.where(batches > 0, batches, typical)
    return network.price + np.divide(
        network.setup, batches, out=np.zeros(len(rates)), where=batches > 0
    )


def vertex_near(network: Network, chosen: ChosenRates, ceilings: np.ndarray) -> np.ndarray | None:
    """Exactly balanced rates that cost no more than the solver's.

    With the batch sizes held the cost is linear in the rates, so the best vertex is no worse. A
    vertex has no vanishing rate either.
    """
    slopes = _slopes(network, chosen.rate, chosen.batch)
    rates = cheapest_rates(network, slopes, np.where(chosen.rate > 0, ceilings, 0.0))
    if rates is None:  # a flow too small for the solver to see is needed after all
        rates = cheapest_rates(
            network, np.where(chosen.rate > 0, slopes, 1e4 * slopes.max()), ceilings
        )
    return rates if rates is not None and are_feasible(network, rates) else None


def sized(network: Network, chosen: ChosenRates, clock: Clock, gap: float) -> Answer:
    """The plant sized at a solution of a reduced model that may have constraints of the user's.

    So the rates are moved only as far as balancing them exactly needs.
    """
    unit, rates = _units(network, chosen.rate), None
    for room in (0.0, 1e-9, 1e-7, 1e-5):
        lp = _rate_programme(
            network,
            np.zeros(len(unit)),
            np.minimum(chosen.rate * (1 + room), network.max_rate),
            unit,
        )
        if (shares := optimum(lp)) is not None:
            rates = shares * unit
            break
    if rates is None or not are_feasible(network, rates):
        return Answer(None, notes=("The model's rates do not balance the tanks.",))
    return solve_at(network, rates, "auto", Clock(max(clock.remaining, 1.0)), gap).answer


def _ceilings(network: Network, clock: Clock) -> np.ndarray | None:
    """Rates that the best plan of the reduced model does not exceed; None if no rates balance."""
    largest = network.batch_ceilings()
    upper = np.where((largest >= network.min_batch) & (largest > 0), network.max_rate, 0.0)
    if (network.customer_swing > network.max_tank).any():
        return None
    unit = np.full(len(upper), network.demand.max())
    lp = _rate_programme(network, np.zeros(len(upper)), upper, unit)
    if optimum(lp) is None:
        return None
    ceilings = _propagated(network, upper)
    for a in np.flatnonzero(np.isinf(ceilings)).tolist():
        lp.changeColCost(a, -1.0)
        if (shares := optimum(lp)) is not None:
            ceilings[a] = shares[a] * unit[a] * (1 + 1e-9) if shares[a] > 1e-12 else 0.0
        lp.changeColCost(a, 0.0)
    return _cut_by_cost(network, ceilings, clock) if np.isinf(ceilings).any() else ceilings


def _propagated(network: Network, upper: np.ndarray) -> np.ndarray:
    """No more flows into a tank than can leave it, and no more leaves than can flow in."""
    links, ceilings, tanks = network.balance.tocoo(), upper.copy(), len(network.demand)
    filling = links.data > 0
    for _ in range(100):
        flow = abs(links.data) * ceilings[links.col]
        leaving = network.demand + np.bincount(links.row[~filling], flow[~filling], tanks)
        entering = np.maximum(
            np.bincount(links.row[filling], flow[filling], tanks) - network.demand, 0
        )
        most = np.where(filling, leaving[links.row], entering[links.row]) / abs(links.data)
        before = ceilings.copy()
        np.minimum.at(ceilings, links.col, most * (1 + 1e-9))
        if (ceilings >= 0.999 * before).all():
            break
    return ceilings


def _cut_by_cost(network: Network, ceilings: np.ndarray, clock: Clock) -> np.ndarray:
    """Round a loop any rate balances. But no activity alone may cost more than some whole plant."""
    rates = cheapest_rates(network, network.price + 1, ceilings)
    design = None if rates is None else solve_at(network, rates, "auto", clock, 1e-2).answer.design
    budget = math.inf if design is None else score(network.plant, design).objective
    with np.errstate(divide="ignore"):
        linear = budget / (network.price + network.setup / network.batch_ceilings())
        cut = np.fmin(ceilings, np.fmin(linear, budget**2 / (2 * network.setup * network.psi)))
    if np.isinf(cut).any():
        activity = network.plant.activities[np.argmax(cut)]
        raise InputError(
            f"nothing limits how much can circulate through {label(activity)}; give it a max_rate"
        )
    return np.asarray(cut)


def _rate_worths(
    network: Network, design: Design, cost: float, clock: Clock
) -> dict[tuple[str, int], float | None]:
    """For each rate at its limit: raise the limit a little, rebalance the same routes, and size again."""
    built, worths = design.rate > 0, {}
    slopes, plant = _slopes(network, design.rate, design.rate * design.cycle), network.plant
    free = {
        table: tuple(a.model_copy(update={"max_rate": None}) for a in getattr(plant, table))
        for table in ("units", "suppliers")
    }
    unlimited = Network(plant.model_copy(update=free))
    for a in np.flatnonzero(built & (design.rate >= network.max_rate * (1 - 1e-9))).tolist():
        upper, more = (
            np.where(built, np.minimum(network.max_rate, 2 * design.rate), 0.0),
            1e-5 * design.rate[a],
        )
        upper[a] += more
        rates = None if clock.expired else cheapest_rates(network, slopes, upper)
        moved = (
            None if rates is None else solve_at(unlimited, rates, "auto", clock, 1e-9).answer.design
        )
        saving = None if moved is None else cost - score(network.plant, moved).objective
        worths["max_rate", a] = None if saving is None else max(0.0, saving) / more
    return worths
