"""Every layout that keeps the rules, in batches and in the problem's own arithmetic. It proves small problems."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qap_mpi.matrices.basics import Array
from qap_mpi.model.rules import breaks, sizes_and_room
from qap_mpi.search.constrained.problem import ShiftProblem

MOST_NODES = 8e7  # some seconds; ten million layouts seldom take more
_MOST_FACILITIES = 300
_CELLS_IN_A_BATCH = 200_000
_SAMPLE = 400


class Batch(NamedTuple):
    nodes: float  # met for it; in a sample, an estimate of all at this depth
    layouts: Array  # none, unless the last facility has been reached
    costs: Array


class NoLayout(Exception):
    """Its argument lists the pair rules that no layout keeps together with the other rules."""


def batches(problem: ShiftProblem, pairs: Array, rng: np.random.Generator | None = None) -> Iterator[Batch]:
    """Under these pair rules. With `rng` it follows only a sample."""
    (sizes, room), allowed, m = sizes_and_room(problem.source), problem.allowed, problem.n
    order = np.lexsort((-sizes, allowed.sum(axis=1) > 1))
    depths, rows = np.argsort(order), max(_CELLS_IN_A_BATCH // len(room), 1)
    waiting = [(0, 1.0, np.zeros((1, m), np.int16), np.zeros(1, problem.linear.dtype), room[None], np.zeros(1, int))]
    while waiting:
        depth, weight, p, costs, left, moves = waiting.pop()
        fits = allowed[i := order[depth]] & (left >= sizes[i])
        if problem.most_moves < m:
            fits &= (moves[:, None] < problem.most_moves) | (np.arange(len(room)) == problem.present[i])
        for rule in pairs[(pairs[:, :2] == i).any(axis=1)]:
            if depths[j := int(rule[0] + rule[1]) - i] < depth:
                fits &= ~breaks(problem.source, rule, p[:, j, None], np.arange(len(room)))
        parents, places = np.nonzero(fits)
        nodes = weight * len(places)
        if rng is not None and len(places) > _SAMPLE:
            kept = rng.integers(len(places), size=_SAMPLE)
            parents, places, weight = parents[kept], places[kept], nodes / _SAMPLE
        p, costs = p[parents], costs[parents] + problem.linear[i, places]
        p[:, i] = places
        for e in range(problem.starts[i], problem.starts[i + 1]):
            for t in np.flatnonzero(problem.weights[e]) if depths[problem.others[e]] < depth else ():
                costs += problem.weights[e, t] * problem.layers[t].take(places * len(room) + p[:, problem.others[e]])
        yield Batch(nodes, p[: len(p) * (depth == m - 1)], costs)
        for first in range(0, len(p) * (depth < m - 1), rows if rng is None else _SAMPLE):
            part = slice(first, first + (rows if rng is None else _SAMPLE))
            own, moved = left[parents[part]], moves[parents[part]] + (places[part] != problem.present[i])
            own[np.arange(len(own)), places[part]] -= sizes[i]
            waiting.append((depth + 1, weight, p[part], costs[part], own, moved))


def estimated_nodes(problem: ShiftProblem) -> float:
    """Infinite past the most that are searched."""
    total = 0.0 if problem.n <= _MOST_FACILITIES else np.inf
    sample = batches(problem, problem.pairs, np.random.default_rng(0))
    while total <= MOST_NODES and (batch := next(sample, None)) is not None:
        total += batch.nodes
    return total if total <= MOST_NODES else np.inf


def rules_at_odds(problem: ShiftProblem) -> list[int]:
    """Of a problem without a layout. A pair rule is dropped if there is none without it either."""
    needed, nodes = list(range(len(problem.pairs))), 0.0
    for rule in list(needed):
        for batch in batches(problem, problem.pairs[[other for other in needed if other != rule]]):
            if len(batch.layouts) or (nodes := nodes + batch.nodes + 1000) > MOST_NODES / 10:
                break
        else:
            needed.remove(rule)
    return needed
