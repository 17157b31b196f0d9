"""The bound that a whole certificate proves: the least that any part of its tree leaves possible."""

import math
from typing import NamedTuple

from qap_mpi.checker.inequality import divided_upwards, node_bounds
from qap_mpi.checker.problem import Array, Bound, Instance, Problem, root_problem, without
from qap_mpi.checker.records import Branching, Group, Invalid, read_branching, read_integer, read_multipliers, refuse

LARGEST_ENUMERATED_SIZE = 5
_GREATEST_DEPTH = 500  # within Python's limit on recursion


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

        if group.name.count("/") > _GREATEST_DEPTH:
            refuse(group, f"the tree is more than {_GREATEST_DEPTH} levels deep")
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

        for number, pairs in _children(group, branching, barred).items():
            child_inherits = max(min(pair_bounds[pair] for pair in pairs), inherited)
            if len(pairs) == 1:
                child = problem.child(*pairs[0])
                child_barred = without(barred, *pairs[0])
            else:
                child = problem.forbidding([pair for pair in branching.line if pair not in pairs])
                child_barred = barred | ~child.allowed
            least = min(least, self.bound(child, child_barred, group.subgroup(str(number)), child_inherits))
        return least


def _bounds_of(group: Group, problem: Problem, barred: Array) -> tuple[int, Array]:
    """Return the `node_bounds` of a group. Its multipliers are large, so they are dropped before its children."""
    multipliers = read_multipliers(group, problem.size)
    try:
        return node_bounds(problem, barred, multipliers)
    except Invalid as error:
        refuse(group, str(error))


def _children(group: Group, branching: Branching, barred: Array) -> dict[int, list[tuple[int, int]]]:
    """Return the pairs of each child, by its number, and check that the children cover the line.

    A pair in no child must be barred, or be mapped by a symmetry to one that is barred or in a child.
    """
    children: dict[int, list[tuple[int, int]]] = {}
    is_covered = barred.copy()
    for pair, number in zip(branching.line, branching.children, strict=True):
        if number >= 0 and not barred[pair]:
            children.setdefault(number, []).append(pair)
            is_covered[pair] = True

    for facility, location in branching.line:
        images = (branching.symmetries[:, 0, facility], branching.symmetries[:, 1, location])
        if not is_covered[facility, location] and not is_covered[images].any():
            refuse(group, f"no child has facility {facility} at location {location}, and nothing rules that out")
    return children
