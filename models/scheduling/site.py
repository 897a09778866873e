"""A digester site: the data of the scheduling problem."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from batchopt.models.entries import (
    Count,
    Entry,
    Fraction,
    Name,
    NonNegative,
    Positive,
    Problem,
    Raw,
    duplicate_names,
    entries,
    number,
)
from batchopt.models.errors import Fault

MAX_FEEDSTOCKS = 1_000
MAX_BATCHES = 1_000_000
MAX_DIGESTERS = 1_000


class Arrival(Entry):
    """One possible arrival day of a feedstock."""

    day: NonNegative = Field(description="a time at which the feedstock may arrive")
    probability: Fraction = Field(description="the chance that it arrives then")


class Feedstock(Entry):
    """Identical batches of one kind of biomass. Symbols are Gim's."""

    name: Name = Field(description="any text, different for each feedstock")
    batches: Annotated[Count, Field(le=MAX_BATCHES)] = Field(description="n, the batches on hand")
    potential: NonNegative = Field(description="α, the gas of a fresh batch left for ever")
    digestion_rate: Positive = Field(description="β, the first-order rate of gas production")
    decay_rate: NonNegative = Field(description="γ, the first-order rate of loss in storage")
    arrival: NonNegative = Field(default=0.0, description="r, when the batches arrive")
    batch_cost: NonNegative = Field(default=0.0, description="paid for each batch used")
    lag: NonNegative = Field(default=0.0, description="the delay before gas starts")
    min_residence: NonNegative = Field(
        default=0.0, description="the shortest stay, changeover included"
    )
    max_residence: Positive | None = Field(
        default=None, description="the longest stay, changeover included"
    )
    arrivals: tuple[Arrival, ...] | None = Field(
        default=None, description="possible days with probabilities, in place of arrival"
    )

    @property
    def possible_arrivals(self) -> dict[float, float]:
        """Each day on which it can arrive, in order, with its probability."""
        if self.arrivals is None:
            return {self.arrival: 1.0}
        total = math.fsum(a.probability for a in self.arrivals)
        return dict(sorted((a.day, a.probability / total) for a in self.arrivals if a.probability))


class Site(Problem):
    """Identical digesters, and the feedstocks that they share over a planning period."""

    horizon: Positive = Field(description="T, the length of the planning period")
    changeover: NonNegative = Field(description="d, the time lost at the start of each batch")
    digesters: Annotated[Count, Field(ge=1, le=MAX_DIGESTERS)] = Field(
        default=1, description="the number of identical digesters"
    )
    gas_price: NonNegative = Field(default=1.0, description="the worth of a unit of gas")
    feedstocks: tuple[Feedstock, ...] = Field(description="one entry for each feedstock")

    @property
    def uncertain(self) -> bool:
        """Whether any feedstock gives ``arrivals`` in place of ``arrival``."""
        return any(f.arrivals is not None for f in self.feedstocks)

    @property
    def priced(self) -> bool:
        """Whether the objective is a profit that differs from the gas."""
        return self.gas_price != 1 or any(f.batch_cost for f in self.feedstocks)

    def with_arrivals(self, days: dict[str, float]) -> "Site":
        """The site at which the named feedstocks are known to arrive on the given days."""
        known = tuple(
            f.model_copy(update={"arrival": days[f.name], "arrivals": None})
            if f.name in days
            else f
            for f in self.feedstocks
        )
        return self.model_copy(update={"feedstocks": known})

    @classmethod
    def _relation_faults(cls, data: Raw) -> Iterator[Fault]:
        rows = data.get("feedstocks")
        if isinstance(rows, list | tuple) and not 1 <= len(rows) <= MAX_FEEDSTOCKS:
            message = f"must have from 1 to {MAX_FEEDSTOCKS:,} entries, not {len(rows):,}"
            yield Fault(message, ("feedstocks",))
        yield from duplicate_names(data, "feedstocks")
        for index, feedstock in entries(data, "feedstocks"):
            for key, message in (*_residence_faults(feedstock), *_arrival_faults(feedstock)):
                yield Fault(message, ("feedstocks", index, key))


def _residence_faults(feedstock: Raw) -> Iterator[tuple[str, str]]:
    shortest, longest = number(feedstock, "min_residence"), number(feedstock, "max_residence")
    if shortest is not None and longest is not None and shortest > longest:
        yield "min_residence", f"must be at most max_residence ({longest:g}), not {shortest:g}"


def _arrival_faults(feedstock: Raw) -> Iterator[tuple[str, str]]:
    if not isinstance(feedstock.get("arrivals"), list | tuple):
        return
    if number(feedstock, "arrival", 0):
        yield "arrivals", "give either arrival or arrivals, not both"
    options = [entry for _, entry in entries(feedstock, "arrivals")]
    days = [day for entry in options if (day := number(entry, "day")) is not None]
    if len(set(days)) < len(days):
        yield "arrivals", "each day may be listed only once"
    chances = [p for entry in options if (p := number(entry, "probability")) is not None]
    # Room for thirds typed as 0.333; the probabilities are rescaled to sum to 1.
    if len(chances) == len(options) and abs(sum(chances) - 1) > 1.001e-3:
        yield "arrivals", f"the probabilities must sum to 1, not {sum(chances):g}"
