"""The rates that the material balances fix: Yi's (36) and (37) for any network."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from batchopt.models.result import PLAN_TOLERANCE
from batchopt.models.sizing.network import Network

_DENSE = 1_500
_NOISE = 1e-12


def balanced_rates(network: Network) -> np.ndarray | None:
    """The only rates that can balance every tank, or None if there is a choice.

    They may be negative, or leave a tank out of balance: `are_feasible` tells.
    """
    return only_solution(network.balance, network.demand)


def only_solution(matrix: sparse.csr_array, sides: np.ndarray) -> np.ndarray | None:
    """The x with matrix · x = sides if any has; None if the columns are not independent."""
    x, unknown, rest = _substitute(matrix, sides)
    if unknown.any():
        rows = np.flatnonzero(abs(matrix) @ unknown)
        core = _solve_core(matrix[rows][:, unknown], rest[rows])
        if core is None:
            return None
        x[unknown] = np.where(abs(core) > _NOISE * abs(core).max(), core, 0.0)
    return x


def are_feasible(network: Network, rates: np.ndarray) -> bool:
    excess = abs(network.balance @ rates - network.demand)
    flow = (network.touches @ abs(rates) + network.demand) / 2
    within = (rates >= 0) & (rates <= network.max_rate * (1 + PLAN_TOLERANCE))
    return bool(within.all() and (excess <= PLAN_TOLERANCE * flow).all())


def _substitute(
    matrix: sparse.csr_array, sides: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Settle, again and again, any tank (row) that has one unknown activity (column) left.

    That solves every plant without recycles or shared co-products, in linear time and to full
    precision however different the numbers are. Returns the values, which are still unknown, and
    what is left of the sides for those to meet.
    """
    unknown = np.ones(matrix.shape[1], bool)
    by_row, by_column = matrix.tocsr(), matrix.tocsc()
    starts, activities = by_row.indptr.tolist(), by_row.indices.tolist()
    ends, tanks = by_column.indptr.tolist(), by_column.indices.tolist()
    row_shares, column_shares = by_row.data.tolist(), by_column.data.tolist()
    open_ = ((by_row != 0) @ unknown.astype(int)).tolist()
    rest, size = sides.tolist(), abs(sides).tolist()
    rates, ready = np.zeros(len(unknown)), [k for k, count in enumerate(open_) if count == 1]
    while ready:
        tank = ready.pop()
        for entry in range(starts[tank], starts[tank + 1]):
            if unknown[a := activities[entry]]:
                rate = (
                    rest[tank] / row_shares[entry] if abs(rest[tank]) > _NOISE * size[tank] else 0.0
                )
                rates[a], unknown[a] = rate, False
                for k in range(ends[a], ends[a + 1]):
                    rest[tanks[k]] -= column_shares[k] * rate
                    size[tanks[k]] += abs(column_shares[k] * rate)
                    open_[tanks[k]] -= 1
                    if open_[tanks[k]] == 1:
                        ready.append(tanks[k])
    return rates, unknown, np.array(rest)


def _solve_core(matrix: sparse.csr_array, demand: np.ndarray) -> np.ndarray | None:
    """Least squares on what substitution left; None if the columns are not independent."""
    height, width = matrix.shape
    if width > height:
        return None
    if height <= _DENSE:
        dense = matrix.toarray()
        solution, _, rank, _ = np.linalg.lstsq(dense, demand, rcond=1e-11)
        if rank < width:
            return None
        return solution + np.linalg.lstsq(dense, demand - dense @ solution)[0]
    augmented = sparse.block_array([[sparse.eye_array(height), matrix], [matrix.T, None]])
    try:
        factors = splu(sparse.csc_array(matrix if width == height else augmented))
    except RuntimeError:
        return None
    if abs(factors.U.diagonal()).min() < 1e-11:
        return None
    return np.asarray(
        factors.solve(np.append(demand, np.zeros(factors.shape[0] - height)))[-width:]
    )
