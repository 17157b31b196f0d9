"""Growths of a match: from vertices that look alike, or from the sound part of a match.

Each takes a problem and an alignment, which it changes, and returns whether it succeeded. ext/matching/growth.pyx says
how a match grows.
"""

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array, hashes
from qap_mpi.search.matching.problem import MatchingProblem

# The work allowed, on average. A seed in a dense core costs a hundred times as much.
_WORK_FOR_A_SEED = 2e5
# For each seed, so many vertices are looked at to find one with few possible partners.
_VERTICES_FOR_A_SEED = 20
# A growth that has paired no more than one vertex in so many has failed.
_VERTICES_FOR_A_PAIR = 10


def grow_from_seeds(
    problem: MatchingProblem, alignment: _kernel.Alignment, rng: np.random.Generator, seeds: int
) -> bool:
    """Grow a match from the fixed pairs, and then from up to so many seeds between vertices with equal signatures."""
    grower = _grower_without_colours(alignment)
    fixed = problem.fixed_vertices.astype(np.intc)
    grower.grow_from_pairs(fixed, alignment.permutation[fixed])
    grow_from_equal_keys(grower, problem, problem.cached(signatures), rng, seeds)
    grower.place()
    return grower.count > max(len(fixed), problem.n / _VERTICES_FOR_A_PAIR)


def regrow(problem: MatchingProblem, alignment: _kernel.Alignment, is_free: Array) -> bool:
    """Match the vertices on the free locations again, from the region's border inwards."""
    p = alignment.permutation
    kept = np.flatnonzero(is_free[p] == 0).astype(np.intc)
    grower = _grower_without_colours(alignment)
    grower.grow_from_pairs(kept, p[kept])
    grower.place()
    return grower.count > len(kept)


def grow_from_equal_keys(
    grower: _kernel.Grower, problem: MatchingProblem, keys: Array, rng: np.random.Generator, count: int
) -> None:
    """Try up to `count` seeds, each at a vertex and a random partner with its key. `keys` has a row for each graph."""
    with_arcs = problem.movers[problem.degrees[0, problem.movers] > 0]
    vertices = rng.permutation(with_arcs)[: _VERTICES_FOR_A_SEED * count]

    # A vertex's possible partners are a run of the second graph's vertices, once those are sorted by key.
    by_key = np.argsort(keys[1], kind="stable")
    sorted_keys = keys[1][by_key]
    run_starts = np.searchsorted(sorted_keys, keys[0][vertices], "left")
    run_ends = np.searchsorted(sorted_keys, keys[0][vertices], "right")

    # The fewer possible partners a vertex has, the likelier a random one is right. The noise varies the choice.
    noisy_lengths = (run_ends - run_starts) * rng.random(len(vertices))
    with_partners = np.flatnonzero(run_ends > run_starts)
    chosen = with_partners[np.argsort(noisy_lengths[with_partners])][:count]

    partners = by_key[rng.integers(run_starts[chosen], run_ends[chosen])].astype(np.intc)
    grower.grow_from_seeds(vertices[chosen], partners, count * _WORK_FOR_A_SEED)


def signatures(problem: MatchingProblem) -> Array:
    """Return a hash of each vertex's degree and those of its neighbours, with a row for each graph."""
    return refined(problem, hashes(problem.degrees))


def refined(problem: MatchingProblem, colours: Array) -> Array:
    """Return both graphs' colours after one round of colour refinement."""
    first = _kernel.refined(problem.first, colours[0])
    second = _kernel.refined(problem.second, colours[1])
    return np.array([first, second])


def _grower_without_colours(alignment: _kernel.Alignment) -> _kernel.Grower:
    """Return a grower that may pair any two vertices."""
    return _kernel.Grower(alignment, np.zeros((2, alignment.n), np.uint64))
