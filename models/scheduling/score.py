"""The one scorer of schedules, written straight from the definitions."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from batchopt.models.errors import suggestion
from batchopt.models.result import PLAN_TOLERANCE
from batchopt.models.scheduling.plan import Batch, Scenario
from batchopt.models.scheduling.site import Feedstock, Site


@dataclass(frozen=True)
class Score:
    """A plan's worth, and everything that makes it infeasible."""

    objective: float
    gas: float
    batches: tuple[Batch, ...]
    unused: dict[str, int]
    faults: tuple[str, ...]
    scenarios: tuple[Scenario, ...] | None = None


def batch_gas(site: Site, feedstock: Feedstock, start: float, residence: float) -> float:
    """Gim's f = h(s − r) · g(t), with a lag."""
    stored = max(0.0, start - feedstock.arrival) + site.changeover
    digesting = max(0.0, residence - site.changeover - feedstock.lag)
    kept = math.exp(-feedstock.decay_rate * stored)
    return feedstock.potential * kept * -math.expm1(-feedstock.digestion_rate * digesting)


def score(site: Site, batches: Iterable[Batch], tolerance: float = PLAN_TOLERANCE) -> Score:
    """Score a schedule for a site with known arrivals. A batch of no length counts as unused.

    Times may be out by ``tolerance`` times the horizon.
    """
    slack = tolerance * site.horizon
    feedstocks = {f.name: f for f in site.feedstocks}
    unused = {f.name: f.batches for f in site.feedstocks}
    scored, faults, cost = [], [], 0.0
    for b in sorted(batches, key=lambda b: (b.start, b.digester, b.residence)):
        feedstock = feedstocks.get(b.feedstock)
        if feedstock is None:
            hint = suggestion(b.feedstock, feedstocks)
            faults.append(f'the site has no feedstock "{b.feedstock}"{hint}')
        elif not (math.isfinite(b.start) and -slack <= b.residence < math.inf):
            faults.append(f"{_label(b)} has a residence of {b.residence:.10g}")
        elif b.residence > 0:
            faults += _batch_faults(site, feedstock, b, slack)
            gas = batch_gas(site, feedstock, b.start, b.residence)
            scored.append(Batch(b.feedstock, b.start, b.residence, b.digester, gas))
            unused[b.feedstock] -= 1
            cost += feedstock.batch_cost
    faults += _overlaps(scored, slack)
    faults += [
        f'{feedstocks[name].batches - left} batches of "{name}" are used, '
        f"but the site has {feedstocks[name].batches}"
        for name, left in unused.items()
        if left < 0
    ]
    total = math.fsum(b.gas for b in scored)
    return Score(site.gas_price * total - cost, total, tuple(scored), unused, tuple(faults))


def _label(b: Batch) -> str:
    return f'the batch of "{b.feedstock}" loaded at {b.start:.10g}'


def _batch_faults(site: Site, f: Feedstock, b: Batch, slack: float) -> Iterator[str]:
    if not 1 <= b.digester <= site.digesters:
        yield f"{_label(b)} is in digester {b.digester}, but the site has {site.digesters}"
    if b.start < f.arrival - slack:
        yield f"{_label(b)} starts before its arrival at {f.arrival:.10g}"
    if b.end > site.horizon + slack:
        yield f"{_label(b)} ends at {b.end:.10g}, after the horizon of {site.horizon:.10g}"
    if b.residence < f.min_residence - slack:
        yield f"{_label(b)} stays {b.residence:.10g}, under min_residence {f.min_residence:.10g}"
    if f.max_residence is not None and b.residence > f.max_residence + slack:
        yield f"{_label(b)} stays {b.residence:.10g}, over max_residence {f.max_residence:.10g}"


def _overlaps(batches: Sequence[Batch], slack: float) -> Iterator[str]:
    for a, b in pairwise(sorted(batches, key=lambda b: b.digester)):
        if a.digester == b.digester and b.start < a.end - slack:
            yield (
                f"{_label(b)} overlaps {_label(a)}, "
                f"which holds digester {a.digester} until {a.end:.10g}"
            )
