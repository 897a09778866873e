"""Rates as decisions: the reduced model, which chooses what to build and how much flows through it.

With every floor at zero, an activity at rate D with batches of B costs A · D / B + Ψ · B / 2, and
at its best batch √(2AΨD). That is concave in D, so the model needs a global solver. Floors can
only add cost, so its optimum is a lower bound on the plant's.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from batchopt.models.origin import Origin
from batchopt.models.sizing.formulations import activity_keys
from batchopt.models.sizing.network import Network


class ChosenRates(NamedTuple):
    """A solution of the reduced model, still with the solver's tolerances."""

    rate: np.ndarray
    batch: np.ndarray
    """NaN where no limit touches the batch."""


def reduced_model(network: Network, ceilings: np.ndarray) -> pyo.ConcreteModel:
    """The model for rates that are known to stay under ``ceilings``, which also scale it."""
    plant, keys = network.plant, activity_keys(network.plant)
    number = {key: a for a, key in enumerate(keys)}
    m = pyo.ConcreteModel(name="routes_minlp")
    m.origin = Origin(plant, _read, reduced=True)
    m.activities = pyo.Set(initialize=keys, doc="units and purchases")
    m.share = pyo.Var(
        m.activities,
        bounds=lambda _, a: (0, int(ceilings[number[a]] > 0)),
        doc="rate / its ceiling",
    )
    m.root = pyo.Var(m.activities, bounds=(0, 1), doc="√share")
    m.rate = pyo.Expression(
        m.activities, rule=lambda m, a: float(ceilings[number[a]]) * m.share[a], doc="D, a year"
    )
    m.economies_of_scale = pyo.Constraint(
        m.activities, rule=lambda m, a: m.share[a] <= m.root[a] ** 2
    )
    _balances(m, network, keys, ceilings)

    least = np.sqrt(2 * network.setup * network.psi * ceilings).tolist()
    sized = _size_limits(m, network, number, ceilings, least)
    running = sum(sized.get(key, least[a] * m.root[key]) for key, a in number.items())
    bought = sum(float(network.price[a]) * m.rate[key] for key, a in number.items())
    m.cost = pyo.Objective(expr=running + bought + network.customers_cost, doc="a year")
    return m


def _row(matrix: Any, j: int) -> list[tuple[int, float]]:
    entries = slice(matrix.indptr[j], matrix.indptr[j + 1])
    return list(zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True))


def _balances(
    m: pyo.ConcreteModel, network: Network, keys: list[str], ceilings: np.ndarray
) -> None:
    """Yi's (36) and (37), each divided by the most that can flow through the tank."""
    most = (abs(network.balance) @ ceilings).tolist()
    rows = {material.name: j for j, material in enumerate(network.plant.materials) if most[j]}

    def balance(m: pyo.ConcreteModel, name: str) -> Any:
        j = rows[name]
        inflow = sum(share / most[j] * m.rate[keys[a]] for a, share in _row(network.balance, j))
        return inflow == network.demand[j] / most[j]

    m.balance = pyo.Constraint(list(rows), rule=balance)


def _size_limits(
    m: pyo.ConcreteModel,
    network: Network,
    number: dict[str, int],
    ceilings: np.ndarray,
    least: list[float],
) -> dict[str, Any]:
    """Explicit batches for the activities that a size limit touches. Returns their costs."""
    units, keys = network.plant.units, list(number)
    largest = network.batch_ceilings()
    touched = (np.isfinite(largest) | (network.min_batch > 0)) & (ceilings > 0)
    top = network.typical_batches(ceilings).tolist()  # no larger batch can pay
    limited = {keys[a]: a for a in np.flatnonzero(touched).tolist()}
    lists = {
        key: units[a].vessels for key, a in limited.items() if a < len(units) and units[a].vessels
    }
    switched = [key for key, a in limited.items() if network.min_batch[a] or key in lists]
    m.fill = pyo.Var(list(limited), bounds=(0, 1), doc="batch size / the largest that can pay")
    m.setups = pyo.Var(list(limited), bounds=(0, None), doc="share / fill")
    m.built = pyo.Var(switched, domain=pyo.Binary)
    m.vessel = pyo.Var([(u, k) for u in lists for k in range(len(lists[u]))], domain=pyo.Binary)
    m.batch_size = pyo.Expression(
        list(limited), rule=lambda m, a: top[limited[a]] * m.fill[a], doc="B"
    )

    def running(key: str) -> Any:
        a = limited[key]
        setups = float(network.setup[a] * ceilings[a]) / top[a] * m.setups[key]
        return setups + float(network.psi[a]) * m.batch_size[key] / 2

    m.setups_needed = pyo.Constraint(
        list(limited), rule=lambda m, a: m.root[a] ** 2 <= m.setups[a] * m.fill[a]
    )
    m.setups_cut = pyo.Constraint(list(limited), rule=lambda m, a: m.setups[a] >= m.share[a])
    m.cost_cut = pyo.Constraint(
        [key for key, a in limited.items() if least[a]],
        rule=lambda m, a: running(a) / least[limited[a]] >= m.root[a],
    )
    m.only_if_built = pyo.Constraint(switched, rule=lambda m, a: m.root[a] <= m.built[a])
    m.min_batch = pyo.Constraint(
        switched,
        rule=lambda m, a: m.fill[a] >= network.min_batch[limited[a]] / top[limited[a]] * m.built[a],
    )
    m.one_vessel = pyo.Constraint(list(lists), rule=lambda m, u: sum(m.vessel[u, :]) == m.built[u])
    m.fits_vessel = pyo.Constraint(
        list(lists),
        rule=lambda m, u: (
            m.fill[u]
            <= sum(
                min(1, v.size / top[limited[u]]) * m.vessel[u, k] for k, v in enumerate(lists[u])
            )
        ),
    )
    swings = {
        material.name: (j, row)
        for j, material in enumerate(network.plant.materials)
        if material.max_tank and (row := [(a, f) for a, f in _row(network.swing, j) if touched[a]])
    }

    def tank_fits(m: pyo.ConcreteModel, name: str) -> Any:
        j, row = swings[name]
        swing = network.customer_swing[j] + sum(f * m.batch_size[keys[a]] for a, f in row)
        return swing / network.max_tank[j] <= 1

    m.tank_fits = pyo.Constraint(list(swings), rule=tank_fits)
    return {
        key: running(key) + sum(v.cost * m.vessel[key, k] for k, v in enumerate(lists.get(key, ())))
        for key in limited
    }


def _read(m: pyo.ConcreteModel) -> ChosenRates:
    rate = [pyo.value(m.rate[a]) if m.share[a].value > 1e-7 else 0.0 for a in m.activities]
    batch = [pyo.value(m.batch_size[a]) if a in m.fill else math.nan for a in m.activities]
    return ChosenRates(np.array(rate), np.array(batch))
