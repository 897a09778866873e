"""The decisions in a schedule's JSON document."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from batchopt.models.documents import Reader
from batchopt.models.scheduling.plan import Batch, Scenario
from batchopt.models.scheduling.scenarios import outcomes
from batchopt.models.scheduling.site import Site


def read_batches(document: Mapping[str, Any]) -> tuple[Batch, ...]:
    reader = Reader()
    batches = _batches(reader, document, "")
    reader.finish()
    return batches


def read_scenarios(site: Site, document: Mapping[str, Any]) -> list[Scenario]:
    """A document without ``scenarios`` is one schedule, followed whatever happens."""
    if document.get("scenarios") is None:
        batches = read_batches(document)
        return [replace(case, batches=batches) for case in outcomes(site)]
    reader, scenarios = Reader(), []
    for where, entry in reader.rows(document, "scenarios"):
        days = entry.get("arrivals")
        if not isinstance(days, Mapping):
            reader.faults.append(f"{where}arrivals: must give each feedstock's day, by name")
            days = {}
        arrivals = {name: reader.number(days, name, f"{where}arrivals, ") for name in days}
        scenarios.append(Scenario(0.0, arrivals, _batches(reader, entry, where)))
    reader.finish()
    return scenarios


def _batches(reader: Reader, parent: Mapping[str, Any], inside: str) -> tuple[Batch, ...]:
    batches = []
    for where, entry in reader.rows(parent, "batches", inside):
        digester = reader.number(entry, "digester", where, 1)
        if digester % 1 > 0:
            reader.faults.append(f"{where}digester: must be a whole number, not {digester:g}")
        batches.append(
            Batch(
                reader.text(entry, "feedstock", where),
                reader.number(entry, "start", where),
                reader.number(entry, "residence", where),
                1 if digester % 1 else int(digester),
            )
        )
    return tuple(batches)
