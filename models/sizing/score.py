"""The one scorer of plant designs, written straight from the definitions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from batchopt.models.result import PLAN_TOLERANCE
from batchopt.models.sizing.plan import Design
from batchopt.models.sizing.plant import NO_VESSEL, Plant, Supplier, Unit, label
from batchopt.models.sizing.waves import Waves, waves_of


@dataclass(frozen=True)
class Score:
    """A design's cost, its tanks by material, and everything that makes it infeasible."""

    objective: float
    costs: dict[str, float]
    floor: np.ndarray
    ceiling: np.ndarray
    average: np.ndarray
    waves: Waves
    faults: tuple[str, ...]


def score(plant: Plant, design: Design, tolerance: float = PLAN_TOLERANCE) -> Score:
    """Score a design whose built activities all have a cycle above 0 and a finite start.

    A floor that is below 0 within the tolerance is costed as 0, so the tolerance earns nothing.
    """
    waves = waves_of(plant, design)

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(waves.material, values, len(plant.materials))

    inflow, outflow = total(waves.rate * (waves.sign > 0)), total(waves.rate * (waves.sign < 0))
    # With as much flowing in as out, times may be counted from any origin; a near one keeps digits.
    origin = min(c.start for c in plant.customers if c.demand)
    base = design.stock - total(waves.sign * waves.rate * (waves.start - origin))
    floor = base - total(waves.swing * (waves.sign < 0))  # Yi's (44) and (47)
    swing = total(waves.swing)

    # Far-off starts must not buy a wide tolerance, beyond the digits that they cost.
    span = max(abs(c.start) for c in plant.customers) + waves.cycle
    size = design.stock + swing + total(waves.rate * np.minimum(abs(waves.start), span))
    slack = tolerance * size + 1e-15 * total(waves.rate * abs(waves.start))
    faults = [*_activity_faults(plant, design, tolerance)]
    faults += _tank_faults(plant, design, (inflow, outflow), floor, floor + swing, slack, tolerance)

    floor = np.where(floor > 1e-14 * size, floor, 0.0)
    ceiling, average = floor + swing, floor + swing / 2
    costs = _costs(plant, design, ceiling, average)
    return Score(math.fsum(costs.values()), costs, floor, ceiling, average, waves, tuple(faults))


def _costs(
    plant: Plant, design: Design, ceiling: np.ndarray, average: np.ndarray
) -> dict[str, float]:
    costs = dict.fromkeys(
        ("setup", "ordering", "holding", "unit_capital", "tank_capital", "purchase"), 0.0
    )
    columns = (design.rate.tolist(), design.cycle.tolist(), design.vessel.tolist())
    for activity, rate, cycle, vessel in zip(plant.activities, *columns, strict=True):
        if rate <= 0:
            continue
        if isinstance(activity, Supplier):
            costs["ordering"] += activity.order_cost / cycle
            costs["purchase"] += activity.price * rate
        else:
            costs["setup"] += activity.setup_cost / cycle
            costs["unit_capital"] += activity.size_cost * rate * cycle
            costs["unit_capital"] += 0.0 if vessel == NO_VESSEL else activity.vessels[vessel].cost
    costs["holding"] = float(average @ [m.holding_cost for m in plant.materials])
    costs["tank_capital"] = float(ceiling @ [m.tank_cost for m in plant.materials])
    return costs


def _activity_faults(plant: Plant, design: Design, tolerance: float) -> Iterator[str]:
    columns = (design.rate, design.cycle, design.start, design.vessel)
    earliest = plant.earliest_start
    for a, rate, cycle, start, vessel in zip(
        plant.activities, *(c.tolist() for c in columns), strict=True
    ):
        if rate < 0:
            yield f"{label(a)} has a negative rate, {rate:.10g}"
        if rate <= 0:
            continue
        if a.max_rate is not None and rate > a.max_rate * (1 + tolerance):
            yield f"{label(a)} has a rate of {rate:.10g}, over its max_rate of {a.max_rate:.10g}"
        if earliest is not None and start < earliest - tolerance * (abs(earliest) + cycle):
            yield f"{label(a)} starts at {start:.10g}, before the earliest_start of {earliest:.10g}"
        if isinstance(a, Unit):
            yield from _batch_faults(a, rate * cycle, vessel, tolerance)


def _batch_faults(unit: Unit, batch: float, vessel: int, tolerance: float) -> Iterator[str]:
    if unit.min_batch and batch < unit.min_batch * (1 - tolerance):
        yield (
            f"{label(unit)} has batches of {batch:.10g}, under its min_batch of "
            f"{unit.min_batch:.10g}"
        )
    if unit.max_batch and batch > unit.max_batch * (1 + tolerance):
        yield (
            f"{label(unit)} has batches of {batch:.10g}, over its max_batch of "
            f"{unit.max_batch:.10g}"
        )
    if unit.vessels and vessel == NO_VESSEL:
        yield f"{label(unit)} has batches of {batch:.10g}, but none of its vessels"
    elif unit.vessels and batch > (size := unit.vessels[vessel].size) * (1 + tolerance):
        yield f"{label(unit)} has batches of {batch:.10g} in a vessel of {size:.10g}"


def _tank_faults(
    plant: Plant,
    design: Design,
    flows: tuple[np.ndarray, np.ndarray],
    floors: np.ndarray,
    ceilings: np.ndarray,
    slacks: np.ndarray,
    tolerance: float,
) -> Iterator[str]:
    columns = (c.tolist() for c in (*flows, design.stock, floors, ceilings, slacks))
    for m, inflow, outflow, stock, floor, ceiling, slack in zip(
        plant.materials, *columns, strict=True
    ):
        if abs(inflow - outflow) > tolerance * max(inflow, outflow):
            yield f'"{m.name}" is out of balance: {inflow:.10g} flows in and {outflow:.10g} out'
        elif not floor >= -slack:
            yield f'the tank of "{m.name}" runs out: its floor is {floor:.10g}'
        if m.max_tank is not None and ceiling > m.max_tank + slack:
            yield (
                f'the tank of "{m.name}" needs a size of {ceiling:.10g}, over its max_tank of '
                f"{m.max_tank:.10g}"
            )
        room = tolerance * m.initial_stock
        if stock < m.initial_stock - room or (
            stock > m.initial_stock + room and not m.choose_initial_stock
        ):
            rule = "at least " if m.choose_initial_stock else ""
            yield (
                f'the initial stock of "{m.name}" must be {rule}{m.initial_stock:.10g}, not '
                f"{stock:.10g}"
            )
