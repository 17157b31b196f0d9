"""The match between a graph and an exact copy of it, by colour refinement with individualisation.

Refinement gives the vertices colours that every isomorphism keeps. The vertices of one colour are a *class*. While a
class has several, one of them and an image of it in the other graph are *individualised*: they get a colour of their
own, from which refinement goes on. Unlike a complete test of isomorphism, this never goes back on such a pair.

Arrays of colours have a row for each graph.
"""

from typing import NamedTuple

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array, hashes
from qap_mpi.search.matching.problem import MatchingProblem
from qap_mpi.search.matching.seeds import grow_from_equal_keys, refined, signatures

# A graph with fewer classes is nearly regular, and is first coloured by a ball round each vertex.
_LEAST_CLASSES = 10
_MOST_VERTICES_IN_A_BALL = 100
_ARCS_IN_ALL_BALLS = 2e7  # of one graph: a twentieth of a second

_MOST_REFINEMENTS = 12  # in a row; individualising carries a colour further
_ROUNDS_OF_SEEDS = 12  # one is not enough, since a seed may name a vertex that an earlier one has taken

# After the first amount of work no further class is split. After the second, the search for an image is given up.
_WORK_FOR_SPLITTING = 2.5e8
_MOST_WORK = 1.25e9
# Estimated cycles of a round of refinement.
_WORK_FOR_AN_ARC = 20
_WORK_FOR_A_VERTEX = 100


class _Classes(NamedTuple):
    """The classes of the first graph's vertices that have arcs."""

    colours: Array
    sizes: Array


def grow_a_copy(problem: MatchingProblem, alignment: _kernel.Alignment, rng: np.random.Generator) -> bool:
    """Align the graphs as copies of each other. Return False, and change nothing, if they do not seem to be."""
    if len(problem.fixed_vertices) or not _are_alike(problem.cached(signatures)):
        return False
    monitor = alignment.monitor
    colours = _first_colours(problem)
    began = monitor.work
    takes_smallest = True
    while True:
        colours, classes = _refine_until_stable(problem, colours, monitor)
        if monitor.stopped() or not _are_alike(colours):
            return False
        if classes.sizes.max(initial=0) < 2:
            break

        colour = _class_to_split(classes, takes_smallest)
        takes_smallest = not takes_smallest
        split = _individualise(problem, colours, colour, monitor, work_limit=began + _MOST_WORK)
        if split is None:
            return False
        colours = split
        if monitor.work >= began + _WORK_FOR_SPLITTING:
            break

    _pair_within_classes(problem, alignment, colours, classes, rng)
    return True


def _are_alike(colours: Array) -> bool:
    """Return whether both graphs have each colour equally often, as far as a sum of hashes can tell."""
    sums = hashes(colours).sum(axis=1)
    return bool(sums[0] == sums[1])


def _graph_size(problem: MatchingProblem) -> int:
    """Return the number of steps in one pass over a graph."""
    return problem.arc_count + problem.n


def _first_colours(problem: MatchingProblem) -> Array:
    """Return the colours that refinement starts from."""
    colours = problem.cached(signatures)
    if len(np.unique(colours[0])) >= _LEAST_CLASSES:
        return colours
    # A ball of s vertices has about s * d arcs at the mean degree d, and its last layer makes that d times more.
    # So n balls have n * s * d² arcs, where d = size / n.
    ball_size = int(_ARCS_IN_ALL_BALLS * problem.n / _graph_size(problem) ** 2)
    ball_size = min(ball_size, _MOST_VERTICES_IN_A_BALL)
    first = _kernel.ball_colours(problem.first, ball_size)
    second = _kernel.ball_colours(problem.second, ball_size)
    return colours + np.array([first, second])


def _refine_until_stable(problem: MatchingProblem, colours: Array, monitor: _kernel.Monitor) -> tuple[Array, _Classes]:
    """Refine the colours until no class splits, or a limit is met. Return them with their classes."""
    has_arcs = problem.degrees[0] > 0
    work_of_a_round = _WORK_FOR_AN_ARC * _graph_size(problem) + _WORK_FOR_A_VERTEX * problem.n
    class_count = 0
    for _ in range(_MOST_REFINEMENTS):
        colours = refined(problem, colours)
        classes = _Classes(*np.unique(colours[0][has_arcs], return_counts=True))
        if monitor.stopped(work_of_a_round) or len(classes.colours) == class_count:
            break
        class_count = len(classes.colours)
    return colours, classes


def _class_to_split(classes: _Classes, takes_smallest: bool) -> np.uint64:
    """Return the colour of the smallest class with several vertices, or of the largest.

    A small class, such as a grid's corners, has few images to try. A large one tells more where the small are twins.
    """
    if not takes_smallest:
        return classes.colours[classes.sizes.argmax()]
    splittable = np.flatnonzero(classes.sizes > 1)
    return classes.colours[splittable[classes.sizes[splittable].argmin()]]


def _individualise(
    problem: MatchingProblem, colours: Array, colour: np.uint64, monitor: _kernel.Monitor, work_limit: float
) -> Array | None:
    """Return the colours after a vertex of this colour and its first fitting image have got their own, or else None."""
    vertex = np.flatnonzero(colours[0] == colour)[0]
    first = _kernel.individualised(problem.first, colours[0], vertex)
    for image in np.flatnonzero(colours[1] == colour):
        second = _kernel.individualised(problem.second, colours[1], int(image))
        if monitor.stopped(_WORK_FOR_AN_ARC * _graph_size(problem)) or monitor.work > work_limit:
            return None
        tried = np.array([first, second])
        if _are_alike(refined(problem, tried)):
            return tried
    return None


def _pair_within_classes(
    problem: MatchingProblem, alignment: _kernel.Alignment, colours: Array, classes: _Classes, rng: np.random.Generator
) -> None:
    """Pair the vertices that are alone in their classes, and the rest, such as a tree's twins, by growth."""
    by_colour = np.argsort(colours, axis=1).astype(np.intc)
    is_alone = np.isin(colours[0][by_colour[0]], classes.colours[classes.sizes == 1])
    grower = _kernel.Grower(alignment, colours)
    grower.grow_from_pairs(by_colour[0][is_alone], by_colour[1][is_alone])
    for _ in range(_ROUNDS_OF_SEEDS):
        grow_from_equal_keys(grower, problem, colours, rng, problem.n)
    grower.place()
