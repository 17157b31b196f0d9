"""The linear assignments within constructions, by the auction algorithm of Bertsekas (1988).

They need not be exact, but must be able to pause for the clock, and to start from the prices of an earlier auction.
"""

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array, row_blocks
from qap_mpi.search.dense.steps import CALL_WORK, Steps

# Up to this size, an exact solution is quicker than the calls which an auction takes.
_LARGEST_EXACT_SIZE = 64
# These two limit the length of a step.
_ENTRIES_IN_A_STEP = 2**21
_ENTRIES_BID_ON_IN_A_STEP = 2**22

# A bid raises a price by at least the increment. A large one ends a round soon, and a small one ends it near the
# optimum, so each round starts from the prices of the last with a smaller increment (epsilon scaling).
_FIRST_INCREMENT = 1 / 2  # as a share of the costs' spread
_FIRST_INCREMENT_WITH_PRICES = 1 / 16
_INCREMENT_DIVISOR = 6


def assign(costs: Array, precision: float, prices: Array | None = None) -> Steps[Array]:
    """Return a column for each row, at nearly the least total cost.

    The excess for each row is at most `precision` times the costs' spread. `prices` carries what one auction has learnt
    to the next, on similar costs: start it at zero, and it is updated in place.
    """
    n = len(costs)
    if n <= _LARGEST_EXACT_SIZE:
        yield CALL_WORK + n**3
        return _kernel.cheapest_assignment(np.ascontiguousarray(costs, np.float64))

    centred, spread = yield from _centred(costs)
    if prices is None:
        prices = np.zeros(n)
    if prices.any():
        increment = spread * _FIRST_INCREMENT_WITH_PRICES
    else:
        increment = spread * _FIRST_INCREMENT

    while True:
        owners = yield from _auction_round(centred, prices, increment)
        if increment <= precision * spread:
            return np.argsort(owners)
        increment /= _INCREMENT_DIVISOR


def _centred(costs: Array) -> Steps[tuple[Array, float]]:
    """Return the costs less their column and row means, and their spread: the root mean square of what is left.

    A constant in a row or a column changes every assignment alike, so it only wastes precision and bids.
    """
    n = len(costs)
    centred = np.empty((n, n), np.float32)
    column_means = costs.mean(axis=0)
    squares = 0.0
    for rows in row_blocks(n, n, _ENTRIES_IN_A_STEP):
        block = np.subtract(costs[rows], column_means, out=centred[rows], casting="same_kind")
        block -= block.mean(axis=1, keepdims=True)
        squares += float(np.vdot(block, block))
        yield 2 * block.size
    spread = squares**0.5 / n or 1.0
    return centred, spread


def _auction_round(costs: Array, prices: Array, increment: float) -> Steps[Array]:
    """Let the rows bid until each owns a column, and return the owner of each column."""
    n = len(costs)
    owners = np.full(n, -1, np.intc)
    work_of_a_bid = 2 * n + 80
    while True:
        bids = _kernel.bid(costs, prices, owners, increment, _ENTRIES_BID_ON_IN_A_STEP // n)
        if bids == 0:
            return owners
        yield CALL_WORK + bids * work_of_a_bid
