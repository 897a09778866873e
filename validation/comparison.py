"""One line of the validation report."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """A computed value beside the printed one, or beside an independent method's."""

    section: str
    quantity: str
    printed: float | str | None
    """What the paper prints; in a cross-check, the independent method's value or the limit."""
    computed: float | str | None
    verdict: Literal["agrees", "misprint", "disagrees"]
    """``misprint``: the print is wrong, and the computed value equals the known correction."""
    note: str = ""
