"""Features that describe a vertex's surroundings, and that a few missing edges change little.

A soft start prefers to pair vertices with like features, as FUGAL does (Bommakanti and others 2024).
"""

from typing import NamedTuple

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.matching.problem import MatchingProblem

# The weight of each feature in the squared distance, in the order in which `_raw_features` lists them.
_FEATURE_WEIGHTS = (2, 0.5, 1, 0.5, 0.5, 0.5, 0.5, 0.5)
# The columns of the features that measure degrees.
_DEGREE = 0
_NEIGHBOURS_DEGREE = 2
_DEGREE_TWO_STEPS_AWAY = 5
# A feature that hardly varies, as in a regular graph, is not blown up to the size of the others.
_LEAST_DEVIATION = 1e-3

# A vertex is compared with a window of those that have a like degree. All comparisons take about a second.
_MOST_COMPARISONS = 400_000_000
_LEAST_WINDOW = 1000
# If no degree is larger, the vertices look too much alike for a wide window to pay.
_LARGEST_DEGREE_OF_A_MESH = 20

# The candidates of a vertex in a soft start. More found nothing that the neighbours' shares did not.
_MOST_CANDIDATES = 24
# A large graph has fewer, to limit the time and memory of its soft start.
_LEAST_CANDIDATES = 6
_CANDIDATES_IN_ALL = 1_200_000


class Likeness(NamedTuple):
    """The features of both graphs, with a row for each vertex, and which vertices are alike."""

    first_features: Array
    second_features: Array
    nearest: Array  # for each vertex of the first graph, the most alike of the second


def likeness(problem: MatchingProblem) -> Likeness:
    """Return the vertices' features, and the first candidates of each vertex of the first graph."""
    n = problem.n
    has_unit_weights = (problem.first.out == 1).all() and (problem.second.out == 1).all()
    is_plain = bool(has_unit_weights) and not problem.is_directed
    first = _features(problem.first, is_plain)
    second = _features(problem.second, is_plain)

    window = _LEAST_WINDOW
    if problem.degrees.max() > _LARGEST_DEGREE_OF_A_MESH:
        window = max(_MOST_COMPARISONS // n, _LEAST_WINDOW)
    window = min(window, n)

    # Each vertex's window is centred where its key would stand among the second graph's.
    second_keys = _sorting_keys(second)
    order = np.argsort(second_keys, kind="stable").astype(np.intc)
    centres = np.searchsorted(second_keys[order], _sorting_keys(first))
    window_starts = np.clip(centres - window // 2, 0, n - window).astype(np.intc)

    count = int(np.clip(_CANDIDATES_IN_ALL // n, _LEAST_CANDIDATES, _MOST_CANDIDATES))
    nearest = _kernel.most_alike(first, second[order], window_starts, window, min(count, n))
    return Likeness(first, second, order[nearest])


def _sorting_keys(features: Array) -> Array:
    """Return a number for each vertex that is close for like vertices: its degree, and less so those round it."""
    return 4 * features[:, _DEGREE] + features[:, _NEIGHBOURS_DEGREE] + features[:, _DEGREE_TWO_STEPS_AWAY]


def _features(graph: _kernel.Graph, is_plain: bool) -> Array:
    """Return a row of weighted features for each vertex.

    Each feature is standardised within its graph, since one graph is often denser than the other throughout.
    """
    has_arcs = np.diff(graph.starts) > 0
    features = np.zeros((len(has_arcs), len(_FEATURE_WEIGHTS)), np.float32)
    if not has_arcs.any():
        return features
    for column, values in enumerate(_raw_features(graph, is_plain)):
        mean = values[has_arcs].mean()
        deviation = max(values[has_arcs].std(), _LEAST_DEVIATION)
        features[:, column] = (values - mean) * (_FEATURE_WEIGHTS[column] ** 0.5 / deviation)
    return features


def _raw_features(graph: _kernel.Graph, is_plain: bool) -> list[Array]:
    """Return each feature's values. `is_plain` says that neither graph has weights or directions."""
    degrees = np.diff(graph.starts).astype(np.float64)

    def neighbours_mean(values: Array) -> Array:
        return graph.spread(values) / np.maximum(degrees, 1)

    log_degree = np.log1p(degrees)
    # The share of the d (d - 1) / 2 pairs of a vertex's neighbours that are neighbours of each other.
    clustering = 2 * graph.triangles() / np.maximum(degrees * (degrees - 1), 1)
    neighbours_degree = neighbours_mean(log_degree)
    neighbours_clustering = neighbours_mean(clustering)
    largest_neighbour = _reduce_over_arcs(graph, np.maximum, log_degree.astype(np.float32)[graph.others])
    degree_two_steps_away = neighbours_mean(neighbours_degree)
    features = [
        log_degree,
        clustering,
        neighbours_degree,
        neighbours_clustering,
        largest_neighbour,
        degree_two_steps_away,
    ]

    # The last two are the total weights out and in. Where those would only repeat the degree, they look further.
    if is_plain:
        features.append(neighbours_mean(neighbours_mean(degree_two_steps_away)))
        features.append(neighbours_mean(neighbours_mean(neighbours_clustering)))
    else:
        weights_in = graph.back
        if weights_in is None:
            weights_in = graph.out
        features.append(np.log1p(_reduce_over_arcs(graph, np.add, np.abs(graph.out))))
        features.append(np.log1p(_reduce_over_arcs(graph, np.add, np.abs(weights_in))))
    return features


def _reduce_over_arcs(graph: _kernel.Graph, operation: np.ufunc, arc_values: Array) -> Array:
    """Return for each vertex the operation's result over the values of its arcs, or 0 if it has none."""
    has_arcs = np.diff(graph.starts) > 0
    result = np.zeros(len(has_arcs))
    result[has_arcs] = operation.reduceat(arc_values, graph.starts[:-1][has_arcs])
    return result
