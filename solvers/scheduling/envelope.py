"""Stages of the dynamic programme in linear time.

A stage computes, for every end u,

    best(u) = max over s of value(s) + worth(s, u).

As a function of x = exp(−βu), each start s is a line, intercept(s) − slope(s) · x, whose slope
is monotone in s. So the maximum is the upper envelope of lines that come in order of slope,
asked at points that come in order too: each line is added once and dropped at most once. Lines
are dropped from the old end where β ≥ γ, and from the new end otherwise.

x is carried as a running product, and it and the slopes are rescaled before it underflows.

The envelope knows nothing of ``max_residence``. Where its winner has stayed too long, the starts
that are allowed are scanned instead.
"""

import math

import numpy as np

from batchopt.solvers.scheduling.arcs import Arcs
from batchopt.solvers.scheduling.compiled import inlined, kernel, lean

_SMALL = 1e-100


@kernel
def new_hull(points: int) -> np.ndarray:
    """Room for an envelope: a row of (slope, intercept, start) for each line."""
    return np.empty((points, 3))


@inlined
def _add(hull: np.ndarray, head: int, tail: int, slope: float, height: float, start: int) -> int:
    """Add a line to the envelope hull[head:tail], and return the new tail."""
    hidden = False
    while tail > head and slope <= hull[tail - 1, 0]:  # parallel, but for rounding
        hidden = height < hull[tail - 1, 1]
        if hidden:
            break
        tail -= 1
    if not hidden:
        while tail - head > 1:
            k, a = hull[tail - 1, 0], hull[tail - 1, 1]
            if (a - hull[tail - 2, 1]) * (slope - k) > (height - a) * (k - hull[tail - 2, 0]):
                break
            tail -= 1
        hull[tail, 0], hull[tail, 1], hull[tail, 2] = slope, height, start
        tail += 1
    return tail


@inlined
def _winner(
    hull: np.ndarray, head: int, tail: int, x: float, later_wins: bool
) -> tuple[int, int, int]:
    """Drop the lines that can never win again. Returns head, tail and the best line at x."""
    if later_wins:
        while tail - head > 1:
            if hull[head + 1, 1] - hull[head, 1] < (hull[head + 1, 0] - hull[head, 0]) * x:
                break
            head += 1
    else:
        while tail - head > 1:
            if hull[tail - 1, 1] - hull[tail - 2, 1] > (hull[tail - 1, 0] - hull[tail - 2, 0]) * x:
                break
            tail -= 1
    return head, tail, head if later_wins else tail - 1


@lean
def best_start(arcs: Arcs, i: int, values: np.ndarray, lo: int, u: int) -> tuple[float, int]:
    """The best value of a batch that ends at u, and its start, by trying every start.

    ``values[k]`` is the value at point lo + k.
    """
    best, origin, faded, reached = -math.inf, -1, 1.0, u
    for s in range(min(u, lo + len(values) - 1), lo - 1, -1):
        if arcs.last[i, s] < u:
            break
        if arcs.first[i, s] <= u:
            while reached > arcs.first[i, s]:
                faded *= arcs.fade[i, reached]
                reached -= 1
            lost = arcs.deficit[i, s] * faded * arcs.weight[i, u]
            value = values[s - lo] + arcs.enter[i, s] - lost
            if value >= best and value > -math.inf:
                best, origin = value, s
    return best + arcs.leave[i, u], origin


@lean
def stage(
    arcs: Arcs, i: int, values: np.ndarray, lo: int, out: np.ndarray, out_lo: int, hull: np.ndarray
) -> None:
    """Raise ``out`` to the best value of ``values``, then a batch of i, then any idling.

    ``values`` begins at point ``lo`` and ``out`` at point ``out_lo``.
    """
    first, enter, deficit, fade = arcs.first[i], arcs.enter[i], arcs.deficit[i], arcs.fade[i]
    last, leave, weight = arcs.last[i], arcs.leave[i], arcs.weight[i]
    sign, later_wins = arcs.sign[i], arcs.later_wins[i]
    s, end = lo, lo + len(values)
    while s < end and values[s - lo] + enter[s] == -math.inf:
        s += 1
    if s == end:
        return
    limited = last[s] < out_lo + len(out) - 1
    head = tail = 0
    scale, best = sign, -math.inf
    for u in range(first[s], out_lo + len(out)):
        scale *= fade[u]
        if abs(scale) < _SMALL:
            for line in range(head, tail):
                hull[line, 0] *= abs(scale)
            scale = sign
        while s < end and first[s] <= u:
            height = values[s - lo] + enter[s]
            if height > -math.inf:
                tail = _add(hull, head, tail, deficit[s] / scale, height, s)
            s += 1
        x = scale * weight[u]
        head, tail, line = _winner(hull, head, tail, x, later_wins)
        value = hull[line, 1] - hull[line, 0] * x + leave[u]
        if limited and value > best and last[int(hull[line, 2])] < u:
            value = best_start(arcs, i, values, lo, u)[0]
        best = max(best, value)
        if u >= out_lo:
            out[u - out_lo] = max(out[u - out_lo], best)


@kernel
def longest_path(
    arcs: Arcs, prices: np.ndarray, values: np.ndarray, hulls: np.ndarray
) -> np.ndarray:
    """Raise ``values`` by any number of batches, each charged its price, and by idling.

    This is the stage above for all feedstocks at once, each point feeding the later ones. Arcs
    of no length are left out: the prices must be high enough that they do not pay. Returns the
    batches of each feedstock on a best path to the last point.
    """
    feedstocks, points = arcs.first.shape
    heads, tails = np.zeros(feedstocks, np.int64), np.zeros(feedstocks, np.int64)
    waiting, scales = np.zeros(feedstocks, np.int64), arcs.sign.copy()
    origin, used = np.arange(points) - 1, np.full(points, -1)
    _extend(arcs, prices, values, hulls, heads, tails, waiting, scales, origin, used)
    counts, u = np.zeros(feedstocks), points - 1
    while u > 0:
        if used[u] >= 0:
            counts[used[u]] += 1
        u = origin[u]
    return counts


@lean
def _extend(
    arcs: Arcs,
    prices: np.ndarray,
    values: np.ndarray,
    hulls: np.ndarray,
    heads: np.ndarray,
    tails: np.ndarray,
    waiting: np.ndarray,
    scales: np.ndarray,
    origin: np.ndarray,
    used: np.ndarray,
) -> None:
    """Point by point, keep each feedstock's envelope, and note the best arc into the point."""
    feedstocks, points = arcs.first.shape
    for u in range(1, points):
        best = max(values[u], values[u - 1])
        for i in range(feedstocks):
            if prices[i] == math.inf or arcs.leave[i, u] == -math.inf:
                continue
            hull, head, tail, s = hulls[i], heads[i], tails[i], waiting[i]
            scale = scales[i] * arcs.fade[i, u]
            if abs(scale) < _SMALL:
                for line in range(head, tail):
                    hull[line, 0] *= abs(scale)
                scale = arcs.sign[i]
            while s < u and arcs.first[i, s] <= u:
                if arcs.enter[i, s] > -math.inf:
                    left = arcs.deficit[i, s] * (arcs.fade[i, u] if arcs.first[i, s] < u else 1.0)
                    tail = _add(hull, head, tail, left / scale, values[s] + arcs.enter[i, s], s)
                s += 1
            if tail > head:
                x = scale * arcs.weight[i, u]
                head, tail, line = _winner(hull, head, tail, x, arcs.later_wins[i])
                value, start = (
                    hull[line, 1] - hull[line, 0] * x + arcs.leave[i, u],
                    int(hull[line, 2]),
                )
                if value - prices[i] > best and arcs.last[i, start] < u:
                    value, start = best_start(arcs, i, values[:u], 0, u)
                if value - prices[i] > best:
                    best, origin[u], used[u] = value - prices[i], start, i
            heads[i], tails[i], waiting[i], scales[i] = head, tail, s, scale
        values[u] = best
