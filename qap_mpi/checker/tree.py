"""The bound that a whole certificate proves: the least that any part of its tree leaves possible."""

import math
from typing import NamedTuple

from qap_mpi.checker.inequality import divided_upwards, node_bounds
from qap_mpi.checker.problem import Array, Bound, Instance, Problem, root_problem, without
from qap_mpi.checker.records import Branching, Group, Invalid, read_branching, read_integer, read_multipliers, refuse

LARGEST_ENUMERATED_SIZE = 5


class Proven(NamedTuple):
    """What a certificate proves."""

    # No layout is better. If it is infinite, then either nothing is proven, or that no layout keeps the rules.
    bound: Bound
    nodes: int  # the groups that were checked


def check(instance: Instance, file: Group) -> Proven:
    """Return what the file proves of the instance, in the instance's own sense. Raise `Invalid` if it is malformed."""
    problem = root_problem(instance)
    if read_integer(file, "transposed", least=0, most=1):
        problem = problem.transposed()

    walk = _Walk()
    bound = walk.bound(problem, ~problem.allowed, file.subgroup("tree"), inherited=-math.inf)
    if abs(bound) != math.inf:
        step = problem.step()
        bound = problem.constant + step * divided_upwards(bound - problem.constant, step)
    if instance.maximize:
        bound = -bound
    return Proven(bound, walk.nodes)


class _Walk:
    """A walk through the tree, depth first, which counts the nodes."""

    def __init__(self) -> None:
        self.nodes = 0

    def bound(self, problem: Problem, barred: Array, group: Group | None, inherited: Bound) -> Bound:
        """Return a bound on the node's layouts, but for those that cost as much as one that uses a barred pair.

        The ancestor that barred a pair answers for such layouts. `inherited` is the parent's bound on the others.
        """
        if group is None or problem.size == 0:
            if problem.size <= LARGEST_ENUMERATED_SIZE:
                return problem.least_cost()
            return inherited

        self.nodes += 1
        own_bound, pair_bounds = _bounds_of(group, problem, barred)
        branching = read_branching(group, problem.size)
        if branching is None:
            return max(own_bound, inherited)
        for row, (facilities, locations) in enumerate(branching.symmetries):
            if not problem.is_unchanged_by(facilities, locations):
                refuse(group, f"row {row} of `symmetries` is no symmetry of this node's problem")

        facilities, locations = branching.barred.T
        least = max(min(pair_bounds[facilities, locations], default=math.inf), inherited)
        barred = barred.copy()
        barred[facilities, locations] = True

        subgroups = {pair: group.subgroup(str(number)) for number, pair in enumerate(branching.line)}
        for pair in _pairs_to_follow(branching, barred, subgroups):
            child = problem.child(*pair)
            child_inherits = max(pair_bounds[pair], inherited)
            least = min(least, self.bound(child, without(barred, *pair), subgroups[pair], child_inherits))
        return least


def _bounds_of(group: Group, problem: Problem, barred: Array) -> tuple[int, Array]:
    """Return the `node_bounds` of a group. Its multipliers are large, so they are dropped before its children."""
    multipliers = read_multipliers(group, problem.size)
    try:
        return node_bounds(problem, barred, multipliers)
    except Invalid as error:
        refuse(group, str(error))


def _pairs_to_follow(
    branching: Branching, barred: Array, subgroups: dict[tuple[int, int], Group | None]
) -> list[tuple[int, int]]:
    """Return the pairs of the line that are neither barred nor excused by a symmetry.

    A pair is excused only by one that is covered before its turn, so no pairs can excuse each other in a circle.
    """
    is_covered = barred.copy()
    for pair, subgroup in subgroups.items():
        if subgroup is not None:
            is_covered[pair] = True

    pairs = []
    for pair in branching.line:
        facility, location = pair
        images = (branching.symmetries[:, 0, facility], branching.symmetries[:, 1, location])
        is_excused = subgroups[pair] is None and is_covered[images].any()
        if not barred[pair] and not is_excused:
            pairs.append(pair)
        is_covered[pair] = True
    return pairs
