"""The error raised for bad input."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input, in a plain sentence."""

    message: str
    path: tuple[str | int, ...] = ()
    """Where it is in the problem's data, such as ``("feedstocks", 1, "decay_rate")``."""
    where: str = ""
    """Where it is in the user's terms: the file, the cell, the entry, the key."""

    def __str__(self) -> str:
        return f"{self.where}: {self.message}" if self.where else self.message


class InputError(ValueError):
    """Input that batchopt refuses. ``faults`` holds everything that is wrong with it."""

    def __init__(self, faults: str | Iterable[Fault | str]) -> None:
        listed = [faults] if isinstance(faults, str) else faults
        self.faults = tuple(f if isinstance(f, Fault) else Fault(f) for f in listed)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))
