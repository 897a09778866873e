"""What one of our Pyomo models remembers, so that its solution can be read back as a plan."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from batchopt.models.entries import Problem


@dataclass(frozen=True)
class Origin:
    """Kept as ``model.origin``."""

    problem: Problem
    read: Callable[[Any], Any]
    """From the solved model to its decisions."""
    step: float | None = None
    local: bool = False
    """The model is meant for a local solver, though it is not convex."""
    reduced: bool = False
    """The model's objective is only a bound on its plan's score."""
