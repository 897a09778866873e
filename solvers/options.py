"""The options that every method takes: the time limit and the gap."""

import math
import numbers
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from batchopt.models.entries import suggestion
from batchopt.models.errors import InputError


class Clock:
    """Seconds spent on one solve, against its time limit."""

    def __init__(self, limit: float | None = None) -> None:
        self._limit = math.inf if limit is None else limit
        self._start = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left, at least 0; infinite without a limit."""
        return max(0.0, self._limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave out one-off work: compiling, and importing solvers."""
        since = time.perf_counter()
        try:
            yield
        finally:
            self._start += time.perf_counter() - since


def check_options(method: str, methods: Collection[str], **values: float | None) -> None:
    """Refuse an unknown method, and any number that is not positive (``gap`` may be 0)."""
    faults = []
    if method not in methods:
        hint = suggestion(str(method), methods) or f"; the methods are {', '.join(methods)}"
        faults.append(f'unknown method "{method}"{hint}')
    for name, value in values.items():
        if value is None:
            continue
        usable = isinstance(value, numbers.Real) and math.isfinite(value)
        if not usable or value < 0 or (value == 0 and name != "gap"):
            rule = "0 or more" if name == "gap" else "more than 0"
            faults.append(f"{name.replace('_', ' ')} must be a finite number, {rule}, not {value}")
    if faults:
        raise InputError(faults)
