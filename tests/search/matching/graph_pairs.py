"""Random pairs of graphs to match, of every kind that the engine takes."""

import numpy as np
import scipy.sparse

from qap_mpi import Instance

KINDS = ["plain", "weighted", "directed", "real", "signed", "loops", "linear", "smaller", "larger", "fixed"]
KINDS_WITH_A_LINEAR_TERM = ["linear", "smaller", "larger"]


def random_graph(rng, n, degree=6, directed=False):
    """Return the adjacency matrix of a graph without loops, of about this mean degree."""
    arcs = (rng.random((n, n)) < degree / n).astype(int)
    upper = np.triu(arcs, 1)
    if directed:
        return upper + np.tril(arcs, -1)
    return upper + upper.T


def thinned(rng, graph, share):
    """Return the graph without a random share of its edges."""
    is_kept = np.triu(rng.random(graph.shape) >= share)
    return graph * (is_kept | is_kept.T)


def shuffled(rng, graph):
    """Return the graph with its vertices renumbered at random."""
    order = rng.permutation(len(graph))
    return graph[np.ix_(order, order)]


def add_weights(rng, graph, kind):
    """Give a graph the random weights and loops of its kind."""
    least_weight = 1
    if kind == "signed":
        least_weight = -3
    weights = rng.integers(least_weight, 6, graph.shape)
    if kind in ("weighted", "loops"):
        weights = weights + weights.T
    graph *= weights
    loops = rng.integers(3, size=len(graph))
    if kind == "loops":
        np.fill_diagonal(graph, loops)


def matrices(kind, n):
    """Return two unrelated graphs of a kind, and their linear term or None."""
    rng = np.random.default_rng(KINDS.index(kind))
    shape = {"smaller": (n - 30, n), "larger": (n, n - 30)}.get(kind, (n, n))
    directed = kind in ("directed", "real", "signed")
    first = random_graph(rng, shape[0], directed=directed)
    second = random_graph(rng, shape[1], directed=directed)
    if kind in ("weighted", "real", "signed", "loops"):
        add_weights(rng, first, kind)
        add_weights(rng, second, kind)
    if kind == "real":
        first = first / 7
    linear = None
    if kind in KINDS_WITH_A_LINEAR_TERM:
        linear = rng.integers(-4, 9, shape) * (rng.random(shape) < 3 / n)
    return first, second, linear


def instance_of(kind, n, form=scipy.sparse.coo_array):
    """Return the instance of a kind, from matrices that `form` has made sparse or full."""
    given = [form(matrix) for matrix in matrices(kind, n) if matrix is not None]
    fixed = None
    if kind == "fixed":
        fixed = [[3, 5], [8, 0]]
    return Instance(*given, fixed=fixed, maximize=True)
