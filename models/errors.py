"""The error raised for bad input, and the hints in its messages."""

import difflib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path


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


def refusal(path: Path | str, message: str) -> InputError:
    return InputError([Fault(message, where=str(path))])


def suggestion(word: str, known: Iterable[str]) -> str:
    """``'; did you mean "x"?'`` for the nearest known word, or nothing."""
    near = difflib.get_close_matches(word, list(known), n=1)
    return f'; did you mean "{near[0]}"?' if near else ""


def suggestion_or_list(word: str, known: Collection[str], plural: str) -> str:
    """The nearest known word, or else all of them."""
    return suggestion(word, known) or f"; the {plural} are {', '.join(known)}"
