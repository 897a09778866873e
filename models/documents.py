"""Reading the decisions out of a plan's JSON document, with every fault at once."""

import dataclasses
import math
import numbers
from collections.abc import Iterator, Mapping
from typing import Any

from batchopt.models.errors import InputError
from batchopt.models.result import FORMAT_VERSION, to_json

_REQUIRED: Any = object()


def as_document(plan: Any) -> Any:
    """A result, a list of batches or a document, as plain JSON values."""
    document = to_json(plan) if dataclasses.is_dataclass(plan) else plan
    if isinstance(document, list | tuple):
        document = {"batches": document}
    if not isinstance(document, Mapping):
        raise InputError(
            f"a plan must be a result, or a JSON object like one, not {type(plan).__name__}"
        )
    version = document.get("format_version", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1) and str(version) != str(FORMAT_VERSION):
        raise InputError(f"the plan has format_version {version}, which needs a newer batchopt")
    return document


class Reader:
    """Collects faults as it reads. Call `finish` before using what was read."""

    def __init__(self) -> None:
        self.faults: list[str] = []

    def rows(
        self, parent: Mapping[str, Any], key: str, where: str = ""
    ) -> Iterator[tuple[str, Mapping[str, Any]]]:
        """Each entry of a list, with words that say where it is."""
        rows = parent.get(key)
        if not isinstance(rows, list | tuple):
            self.faults.append(
                f"{where}{key}: " + ("is missing" if rows is None else "must be a list")
            )
            return
        for index, row in enumerate(rows, 1):
            entry = vars(row) if dataclasses.is_dataclass(row) else row
            if isinstance(entry, Mapping):
                yield f"{where}{key} entry {index}, ", entry
            else:
                self.faults.append(f"{where}{key} entry {index}: must be an object with keys")

    def number(
        self, entry: Mapping[str, Any], key: str, where: str, default: Any = _REQUIRED
    ) -> Any:
        value: Any = entry.get(key)
        if value is None and default is not _REQUIRED:
            return default
        real = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if real and -1e100 < value < 1e100:
            return float(value)
        problem = (
            "is missing" if value is None else f"must be a finite number, not {str(value)[:40]!r}"
        )
        self.faults.append(f"{where}{key}: {problem}")
        return math.nan

    def text(self, entry: Mapping[str, Any], key: str, where: str) -> str:
        value = entry.get(key)
        if not isinstance(value, str):
            self.faults.append(
                f"{where}{key}: " + ("is missing" if value is None else "must be text")
            )
        return str(value)

    def finish(self) -> None:
        if self.faults:
            raise InputError(self.faults)
