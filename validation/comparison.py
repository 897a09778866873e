"""One line of the validation report."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """A computed value beside the printed one, or beside an independent method's."""

    section: str
    quantity: str
    printed: float | str | None
    """What the paper prints; in a cross-check, the independent method's value or the limit."""
    computed: float | str | None
    verdict: Literal["agrees", "misprint", "indicative", "disagrees"]
    """``misprint``: the print is wrong, and the computed value equals the known correction.
    ``indicative``: the figure can be repeated only statistically."""
    note: str = ""


def within(
    section: str, quantity: str, expected: float, computed: float | None, tolerance: float
) -> Comparison:
    agrees = computed is not None and abs(computed - expected) <= tolerance
    verdict: Literal["agrees", "disagrees"] = "agrees" if agrees else "disagrees"
    return Comparison(
        section=section, quantity=quantity, printed=expected, computed=computed, verdict=verdict
    )


def same(section: str, quantity: str, expected: str, computed: str) -> Comparison:
    verdict: Literal["agrees", "disagrees"] = "agrees" if computed == expected else "disagrees"
    return Comparison(
        section=section, quantity=quantity, printed=expected, computed=computed, verdict=verdict
    )


def misprint(check: Comparison, printed: float | str, note: str) -> Comparison:
    """``check`` compared the computed value with the correction; show it beside the print."""
    verdict: Literal["misprint", "disagrees"] = (
        "misprint" if check.verdict == "agrees" else "disagrees"
    )
    return replace(check, printed=printed, verdict=verdict, note=note)


def not_printed(check: Comparison) -> Comparison:
    """A figure that the paper does not give, held against an independent calculation."""
    return replace(check, note="Not in the paper: the expected value was calculated independently.")


def worst(section: str, quantity: str, differences: Iterable[float], limit: float) -> Comparison:
    """A cross-check: the largest of many differences, against its limit."""
    found = [math.inf if math.isnan(d) else float(d) for d in differences]
    return Comparison(
        section=section,
        quantity=f"{quantity} ({len(found)} cases)",
        printed=f"≤ {limit:g}",
        computed=max(found, default=None),
        verdict="agrees" if found and max(found) <= limit else "disagrees",
    )


def apart(a: float | None, b: float | None) -> float:
    """The relative difference; infinite if either is missing."""
    if a is None or b is None:
        return math.inf
    return 0.0 if a == b else abs(a - b) / max(abs(a), abs(b))


def above(a: float | None, b: float | None) -> float:
    """How far a exceeds b, relatively; 0 if it does not."""
    return 0.0 if a is not None and b is not None and a <= b else apart(a, b)
