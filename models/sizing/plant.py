"""A batch plant: the data of the sizing problem. Rates and costs are per year."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import Field, StrictBool, model_validator

from batchopt.models.entries import (
    Entry,
    Fraction,
    Name,
    NonNegative,
    Positive,
    Problem,
    Raw,
    Signed,
)
from batchopt.models.errors import Fault
from batchopt.models.sizing.faults import plant_faults

NO_VESSEL = -1


class Material(Entry):
    """Anything that is bought, made or sold. It has one tank."""

    name: Name = Field(description="any text, different for each material")
    holding_cost: NonNegative = Field(description="H, the yearly cost of one unit in stock")
    initial_stock: NonNegative = Field(
        default=0.0, description="V(0), the stock before any flow starts"
    )
    tank_cost: NonNegative = Field(
        default=0.0, description="b, the yearly cost of one unit of tank size"
    )
    max_tank: NonNegative | None = Field(default=None, description="the largest tank allowed")
    choose_initial_stock: StrictBool = Field(
        default=False, description="whether the initial stock is a decision, at least initial_stock"
    )


class Supplier(Entry):
    """A source from which one material is bought in periodic orders."""

    name: Name = Field(default="", description="the material's name unless given")
    material: Name = Field(description="the material that it sells")
    order_cost: NonNegative = Field(description="A, the cost of one order")
    transfer_fraction: Fraction = Field(
        default=0.0, description="x, the share of a cycle that a delivery takes"
    )
    price: NonNegative = Field(default=0.0, description="the cost of one unit of material")
    max_rate: NonNegative | None = Field(
        default=None, description="the most that it sells in a year"
    )

    @model_validator(mode="before")
    @classmethod
    def _named_after_material(cls, data: Any) -> Any:
        if (
            isinstance(data, Mapping)
            and data.get("name") is None
            and isinstance(data.get("material"), str)
        ):
            return {**data, "name": data["material"]}
        return data


class Vessel(Entry):
    """A standard size in which a unit can be bought."""

    size: Positive = Field(description="the largest batch that it holds")
    cost: NonNegative = Field(description="its yearly cost")


class Unit(Entry):
    """A batch process that turns inputs into outputs."""

    name: Name = Field(description="any text, different for each unit")
    setup_cost: NonNegative = Field(description="A, the cost of setting up one batch")
    inputs: dict[str, Fraction] = Field(description="f, each material's fraction of a batch")
    outputs: dict[str, NonNegative] = Field(
        description="f, each material's yield as a fraction of a batch"
    )
    feed_fraction: Fraction = Field(
        default=0.0, description="x, the share of a cycle spent filling"
    )
    discharge_fraction: Fraction = Field(
        default=0.0, description="x, the share of a cycle spent emptying"
    )
    size_cost: NonNegative = Field(
        default=0.0, description="a, the yearly cost of one unit of batch size"
    )
    min_batch: NonNegative | None = Field(default=None, description="the smallest batch allowed")
    max_batch: Positive | None = Field(default=None, description="the largest batch allowed")
    max_rate: NonNegative | None = Field(
        default=None, description="the most that it processes in a year"
    )
    vessels: tuple[Vessel, ...] = Field(
        default=(), description="standard sizes, of which one is chosen"
    )

    def cheapest_vessel(self, batch: float, size: float | None = None) -> int:
        """The position of the cheapest vessel that holds the batch, or that has the given size."""
        fitting = [
            k
            for k, v in enumerate(self.vessels)
            if (batch <= v.size * (1 + 1e-9) if size is None else v.size == size)
        ]
        return min(fitting, key=lambda k: self.vessels[k].cost, default=NO_VESSEL)


class Customer(Entry):
    """A demand for one material."""

    material: Name = Field(description="the material that it buys")
    demand: NonNegative = Field(description="D, the amount a year")
    cycle: Positive | None = Field(
        default=None, description="ω, the time between shipments; none for a steady draw"
    )
    transfer_fraction: Fraction = Field(
        default=0.0, description="x, the share of a cycle that a shipment takes"
    )
    start: Signed = Field(default=0.0, description="t, the time of the first shipment")


class Plant(Problem):
    """A network of suppliers, batch units and customers, joined by tanks."""

    earliest_start: Signed | None = Field(
        default=None, description="no unit or purchase may start before this"
    )
    materials: tuple[Material, ...] = Field(description="one entry for each material")
    suppliers: tuple[Supplier, ...] = Field(default=(), description="one entry for each source")
    units: tuple[Unit, ...] = Field(default=(), description="one entry for each batch process")
    customers: tuple[Customer, ...] = Field(description="one entry for each demand")

    @property
    def activities(self) -> tuple[Unit | Supplier, ...]:
        """Everything that has a rate, a cycle and a start to choose: units, then purchases."""
        return (*self.units, *self.suppliers)

    @classmethod
    def _relation_faults(cls, data: Raw) -> Iterator[Fault]:
        return plant_faults(data)


def label(activity: Unit | Supplier) -> str:
    return f'{"unit" if isinstance(activity, Unit) else "purchase"} "{activity.name}"'


def doubts(plant: Plant) -> list[str]:
    """Warnings about data that is allowed, but may not be what was meant."""
    gains = ((u, sum(u.outputs.values())) for u in plant.units)
    return [
        *(
            f"The outputs of {label(u)} sum to {total:g}: it gives more than it is fed."
            for u, total in gains
            if total > 1 + 1e-9
        ),
        *(
            f'A customer of "{c.material}" has a transfer_fraction but no cycle, so it '
            "draws steadily."
            for c in plant.customers
            if c.transfer_fraction and c.cycle is None
        ),
    ]
