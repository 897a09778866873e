"""Schedules: the decisions, and the scored result."""

from dataclasses import dataclass, field
from typing import Any

from batchopt.models.result import NOT_IN_JSON, WHERE_SET, Result
from batchopt.models.scheduling.site import Site


@dataclass(frozen=True)
class Batch:
    """One batch in one digester. The scorer fills in ``gas``."""

    feedstock: str
    start: float
    residence: float
    """Time in the digester, changeover included."""
    digester: int = 1
    gas: float = 0.0

    @property
    def end(self) -> float:
        return self.start + self.residence


@dataclass(frozen=True)
class Scenario:
    """What a policy does under one outcome of the uncertain arrivals."""

    probability: float
    arrivals: dict[str, float]
    batches: tuple[Batch, ...]
    objective: float = 0.0
    gas: float = 0.0


@dataclass(frozen=True)
class Insight:
    """What the optimum gains from one more batch of each feedstock, and from one more day."""

    extra_batch: dict[str, float]
    extra_day: float
    accuracy: float
    """No gain is further than this from its true value."""


@dataclass(frozen=True)
class HeuristicStep:
    """The plan after one step of Gim's heuristic."""

    action: str
    """``DPP`` (new residences) or ``swap`` (one adjacent interchange)."""
    sequence: tuple[str, ...]
    residences: tuple[float, ...]
    objective: float


@dataclass(frozen=True, kw_only=True)
class ScheduleResult(Result):
    """A scored schedule. ``objective`` is the profit, which without prices is the gas."""

    step: float | None
    gas: float | None = None
    batches: tuple[Batch, ...] = ()
    """In order of start. With uncertain arrivals: those of the most probable scenario."""
    unused: dict[str, int] = field(default_factory=dict)
    insight: Insight | None = field(default=None, metadata=WHERE_SET)
    trace: tuple[HeuristicStep, ...] | None = field(default=None, metadata=WHERE_SET)
    foresight: float | None = field(default=None, metadata=WHERE_SET)
    replanning: float | None = field(default=None, metadata=WHERE_SET)
    scenarios: tuple[Scenario, ...] | None = field(default=None, metadata=WHERE_SET)
    policy: Any = field(default=None, metadata=NOT_IN_JSON, repr=False, compare=False)
    site: Site = field(metadata=NOT_IN_JSON, repr=False)
