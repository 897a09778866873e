"""What a sizing method returns."""

from dataclasses import dataclass, field

import numpy as np

from batchopt.models.sizing.plan import Design

BINDING = 1e-6
"""A limit binds within this share of its value."""

Worths = dict[tuple[str, int], float | None]


@dataclass(frozen=True)
class Answer:
    """Decisions, and a bound and duals if the method has them."""

    design: Design | None
    bound: float | None = None
    multipliers: np.ndarray | None = None
    worths: Worths = field(default_factory=dict)
    """The dual of each limit, by its key and the number of its activity or material."""
    notes: tuple[str, ...] = ()
    infeasible: bool = False
