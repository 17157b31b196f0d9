"""Graphs and spaces for the tests of the placement engine, and their costs in plain NumPy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse

N = 576  # the number of locations in each space
POINTS = np.random.default_rng(0).integers(1000, size=(N, 3))


def steps_along_axes(*shape):
    """Return, for each pair of cells of a lattice, how far apart they are along each axis."""
    cells = np.indices(shape).reshape(len(shape), -1).T
    return abs(cells[:, None] - cells)


def grid_distances(*shape):
    return steps_along_axes(*shape).sum(axis=2)


def torus_distances(*shape):
    steps = steps_along_axes(*shape)
    return np.minimum(steps, shape - steps).sum(axis=2)


def tree_distances(sizes, lengths):
    """Return the distances between the leaves of a tree, whose levels are listed from the innermost."""
    leaves = np.arange(N)
    levels_apart = np.zeros((N, N), int)
    for group_size in np.cumprod([1, *sizes[:-1]]):
        groups = leaves // group_size
        levels_apart += groups[:, None] != groups
    return np.array([0, *lengths])[levels_apart]


class Space(NamedTuple):
    """The arguments that give an instance its locations, and a function for the matrix that they stand for."""

    arguments: dict
    matrix: Callable


SPACES = {
    "line": Space({"B": "line:576"}, lambda: grid_distances(N)),
    "grid": Space({"B": "grid:18x32"}, lambda: grid_distances(18, 32)),
    "torus": Space({"B": "torus:8x8x9"}, lambda: torus_distances(8, 8, 9)),
    "wide torus": Space({"B": "torus:4x4x3x3x2x2"}, lambda: torus_distances(4, 4, 3, 3, 2, 2)),
    "tree": Space({"B": "tree:8x4x18=1,10,100"}, lambda: tree_distances((8, 4, 18), (1, 10, 100))),
    "odd tree": Space(
        {"B": "tree:2x1x2x3x3x4x4=1,2,7,3,20,20.5,90"},
        lambda: tree_distances((2, 1, 2, 3, 3, 4, 4), (1, 2, 7, 3, 20, 20.5, 90)),
    ),
    "manhattan": Space({"coordinates": POINTS}, lambda: abs(POINTS[:, None] - POINTS).sum(axis=2)),
    "euclidean": Space(
        {"coordinates": POINTS / 7, "metric": "euclidean"},
        lambda: np.linalg.norm(POINTS[:, None] - POINTS, axis=2) / 7,
    ),
}


def stencil(rows, columns):
    """Return the graph of a grid, with its vertices numbered at random."""
    cells = np.random.default_rng(0).permutation(rows * columns).reshape(rows, columns)
    tails = np.concatenate([cells[1:].ravel(), cells[:, 1:].ravel()])
    heads = np.concatenate([cells[:-1].ravel(), cells[:, :-1].ravel()])
    one_way = scipy.sparse.coo_array((np.ones(len(tails), int), (tails, heads)), (cells.size, cells.size))
    return (one_way + one_way.T).tocsr()


def random_flows(rng, n, least_weight=1):
    """Return a directed graph with loops, repeated edges, a hub, and vertices without links."""
    tails, heads = rng.integers(n - 20, size=(2, 3 * n))
    tails[:100] = 0
    weights = rng.integers(least_weight, 50, 3 * n)
    return scipy.sparse.coo_array((weights, (tails, heads)), (n, n))


def plain_cost(flows, distances, p, linear=None):
    cost = (flows.toarray() * distances[np.ix_(p, p)]).sum()
    if linear is not None:
        cost += linear[range(len(p)), p].sum()
    return cost
