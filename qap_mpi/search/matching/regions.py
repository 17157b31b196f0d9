"""The choice of a region of a match that is worth matching again.

A region is returned as an array with 1 for each of its locations.
"""

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.matching.aligner import Aligner
from qap_mpi.search.matching.tuning import LogRange

_LEAST_WORST_VERTICES = 30
# Each vertex's share of unmatched edges is multiplied by a random factor in this range, so that regions vary.
_NOISE = (0.5, 1.5)

_CLUSTER_SIZES = LogRange(8, 80)  # of the clusters that freeze on wrong partners
_VERTICES_FOR_A_CLUSTER = 1500  # each repair reads the whole graph, so in a large one it takes several clusters
_LEAST_WEIGHT = 0.01  # gives a well matched vertex a small chance to be a centre too
_WALK_STEPS = 4
_LAZINESS = 0.3  # the weight of staying at a vertex, where that of stepping on is 1


def worst_matched(aligner: Aligner, rng: np.random.Generator) -> Array:
    """Return a region of random size, of the vertices round which the largest share of the edges is unmatched."""
    graph = aligner.problem.first
    n = aligner.problem.n
    degrees = aligner.problem.degrees[0].astype(float)
    unmatched = _unmatched_edges(degrees, aligner.matched_edges())
    unmatched_nearby = unmatched + graph.spread(unmatched)
    edges_nearby = degrees + graph.spread(degrees) + 1e-9  # an isolated vertex has none

    size = int(LogRange(min(_LEAST_WORST_VERTICES, n), n).draw(rng))
    vertices = _largest_positive(unmatched_nearby / edges_nearby * rng.uniform(*_NOISE, n), size)
    return _region(aligner, aligner.alignment.permutation[vertices])


def misplaced_clusters(aligner: Aligner, rng: np.random.Generator) -> Array:
    """Return a region of clusters round badly matched vertices, and round locations where those might belong."""
    problem = aligner.problem
    p = aligner.alignment.permutation
    matched = aligner.matched_edges()
    count = int(rng.integers(1, 3)) * (1 + problem.n // _VERTICES_FOR_A_CLUSTER)
    size = count * int(_CLUSTER_SIZES.draw(rng))
    centres = _weighted_sample(rng, _unmatched_edges(problem.degrees[0], matched), count)

    # They may belong where the second graph has unmatched edges, or at vertices that look like them.
    if rng.random() < 0.5:
        occupants = _weighted_sample(rng, _unmatched_edges(problem.degrees[1, p], matched), count)
        destinations = p[occupants]
    else:
        nearest = aligner.likeness.nearest
        destinations = nearest[centres, rng.integers(nearest.shape[1], size=count)]

    present_locations = p[_clusters_round(problem.first, centres, size)]
    other_locations = _clusters_round(problem.second, destinations, size)
    return _region(aligner, np.concatenate([present_locations, other_locations]))


def _region(aligner: Aligner, locations: Array) -> Array:
    """Return the region of these locations and of all whose occupants gain nothing, without the fixed ones."""
    alignment = aligner.alignment
    is_free = np.zeros_like(aligner.problem.is_free)
    is_free[locations] = 1
    is_free[alignment.permutation[alignment.gains <= 0]] = 1
    return is_free & aligner.problem.is_free


def _unmatched_edges(degrees: Array, matched: Array) -> Array:
    """Return the edges that are left. With weights, the count of the matched ones is rough, and may be too large."""
    return np.maximum(degrees - matched, 0)


def _weighted_sample(rng: np.random.Generator, weights: Array, count: int) -> Array:
    """Return so many indices, each drawn with a chance in proportion to its weight."""
    sums = np.cumsum(weights + _LEAST_WEIGHT)
    return np.searchsorted(sums, rng.random(count) * sums[-1])


def _clusters_round(graph: _kernel.Graph, centres: Array, size: int) -> Array:
    """Return the vertices at which short random walks from the centres mostly end. Those keep within dense clusters."""
    degrees = np.maximum(np.diff(graph.starts), 1)
    mass = np.bincount(centres, minlength=len(degrees)).astype(float)
    for _ in range(_WALK_STEPS):
        mass = _LAZINESS * mass + graph.spread(mass / degrees)
    # A hub collects mass from everywhere, so a large degree counts against a vertex.
    return _largest_positive(mass / np.sqrt(degrees), size)


def _largest_positive(values: Array, count: int) -> Array:
    """Return the indices of up to `count` positive values, the largest first."""
    positive = np.flatnonzero(values > 0)
    return positive[np.argsort(-values[positive], kind="stable")[:count]]
