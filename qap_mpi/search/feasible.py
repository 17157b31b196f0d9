"""A first layout that keeps the fixed and the forbidden pairs, or the reason why there is none."""

import numpy as np

from qap_mpi import _kernel
from qap_mpi.errors import InputError
from qap_mpi.labelled.instance import Instance, sides
from qap_mpi.labelled.layouts import rule_text
from qap_mpi.matrices.basics import Array, check_size, first_true
from qap_mpi.matrices.sparse import Sparse
from qap_mpi.model.problem import Problem, Rules, changed
from qap_mpi.model.rules import breaks, pair_limits, sizes_and_room
from qap_mpi.search.constrained.problem import allowed_pairs, seated
from qap_mpi.search.reductions import Searched, without_capacities
from qap_mpi.search.seating import in_slots
from qap_mpi.text import counted, some

_ROUNDS_OF_SWAPS = 200
_RIVALRIES, _MOST_SLOTS_TO_ASSIGN, _MOST_PAIR_CELLS = 50, 2000, 20_000_000  # each about a second at most


def first_layout(instance: Instance, searched: Searched, start: Array | None, is_sparse: bool) -> Array | None:
    """Of the searched problem, as near to the start as may be. None if there is neither a start nor a need."""
    problem, (held, taken) = searched.problem, searched.problem.fixed.T
    if start is not None:
        start = start.copy()
        start[held] = instance.fixed[:, 1]
        start = in_slots(np.arange(problem.n), held, searched.project(start))
    if (pairs := problem.rules.forbidden) is None:
        return start
    barred = Sparse.of((len(problem.flows), problem.n), pairs[:, 0], pairs[:, 1], np.ones(len(pairs), bool), "")
    if (i := first_true(barred.at(held, taken) > 0)) is not None:
        cause = "forbidden to it" + ", or too small" * bool(instance.rules.one_each)
        raise InputError(f"{sides(instance)[0].name(held[i])} is fixed at a location that is {cause}")
    if is_sparse and (found := _by_swaps(barred, problem.fixed, start)) is not None:
        return found
    check_size(problem.n, f"{instance.name}: random swaps left a forbidden pair in the layout; for an exact search")
    return _by_assignment(instance, searched, barred[:] > 0, start)


def first_of_a_field(instance: Instance, searched: Searched, start: Array | None) -> Array:
    """It keeps the fixed and forbidden pairs and the limit on the moves. What is plainly impossible is refused."""
    problem, (facilities, locations) = searched.problem, sides(instance)
    (sizes, room), allowed, rules = sizes_and_room(problem), allowed_pairs(problem), problem.rules
    if (i := first_true(~allowed.any(axis=1))) is not None:
        fits = f" and that has room for its size of {sizes[i]:g}" * (instance.rules.sizes is not None)
        raise no_layout(f"no location is left that {facilities.name(i)} may take{fits}")
    # Those that may take only what one of the most restricted may take compete for that room.
    for places in [np.ones(problem.n, bool), *allowed[np.argsort(allowed.sum(axis=1), kind="stable")[:_RIVALRIES]]]:
        if sizes[rivals := np.flatnonzero(~allowed[:, ~places].any(axis=1))].sum() > room[places].sum():
            need = f"{some([facilities.name(i) for i in rivals], 12)} need room for {sizes[rivals].sum():g}"
            where = some([locations.name(k) for k in np.flatnonzero(places)], 12)
            raise no_layout(f"{need}, but there is {room[places].sum():g} at {where}")
    _check_pairs(instance, problem, allowed)
    if rules.sizes is None and np.minimum(room, len(sizes)).sum() <= _MOST_SLOTS_TO_ASSIGN:
        plain = changed(problem, linear=None, geometry=None, rules=Rules(rules.capacity, rules.forbidden))
        slotted = without_capacities(Searched(plain))
        start = None if (found := first_layout(instance, slotted, start, False)) is None else slotted.lift(found)
    start = seated(problem, allowed, start)
    if rules.max_moves is not None and len(moved := np.flatnonzero(start != rules.present)) > rules.max_moves:
        needs = f"{counted(len(moved), 'move')}, such as those of {some([facilities.name(i) for i in moved])}"
        raise InputError(f"the fixed and forbidden pairs need {needs}, but at most {rules.max_moves} are allowed")
    return start


def _check_pairs(instance: Instance, problem: Problem, allowed: Array) -> None:
    """The rules of each two facilities by themselves."""
    limits, places = pair_limits(problem), np.arange(problem.n)
    ends = np.sort(limits[:, :2].astype(int), axis=1)
    for i, j in np.unique(ends, axis=0)[: max(min(_MOST_PAIR_CELLS // problem.n**2, 2000), 10)]:
        here, there, own = places[allowed[i], None], places[allowed[j]], np.flatnonzero((ends == (i, j)).all(axis=1))
        is_out = (here == there) & (problem.rules.capacity is None)
        if np.any([is_out, *(breaks(problem, limits[rule], here, there) for rule in own)], axis=0).all():
            named = " and ".join(rule_text(instance, rule) for rule in own)
            raise no_layout(f"no two locations that they may take keep {named}")


def no_layout(cause: str) -> InputError:
    return InputError(f"no layout keeps every rule: {cause}")


def _by_swaps(barred: Sparse, fixed: Array, start: Array | None) -> Array | None:
    """Each facility at a forbidden location tries a random partner, again and again."""
    (m, n), rng = barred.shape, np.random.default_rng(0)
    p = np.arange(m) if start is None else start.copy()
    p[fixed[:, 0]] = fixed[:, 1]
    p = in_slots(np.arange(n), fixed[:, 0], p)
    p, free = np.r_[p, np.delete(np.arange(n), p)], np.delete(np.arange(n), fixed[:, 0])
    wrong = np.flatnonzero(barred.at(np.arange(m), p[:m]))
    for _ in range(_ROUNDS_OF_SWAPS):
        if not len(wrong := wrong[barred.at(wrong, p[wrong]) > 0]):
            return p[:m]
        for i, j in zip(wrong, rng.choice(free, len(wrong)), strict=True):
            if not barred.at(np.array([i, j]), p[[j, i]]).any():
                p[[i, j]] = p[[j, i]]
    return None


def _by_assignment(instance: Instance, searched: Searched, is_barred: Array, start: Array | None) -> Array:
    """With the fewest moves from the present layout or the start."""
    (m, n), (held, taken) = is_barred.shape, searched.problem.fixed.T
    is_barred[:, taken] = is_barred[held] = True
    is_barred[held, taken] = False
    prices, homes, sites = np.zeros((n, n), np.int64), instance.rules.present, searched.lift(np.arange(n))
    homes = sites[start] if homes is None and start is not None else homes
    prices[:m] = (m + 1) * is_barred + (0 if homes is None else homes[:, None] != sites)
    prices[m:, taken] = m + 1
    p = np.asarray(_kernel.cheapest_assignment(prices), np.int64)
    if (first := first_true(is_barred[np.arange(m), p[:m]])) is None:
        return p[:m]
    # Hall's condition fails for those that alternating paths reach from a facility without a place.
    rivals, occupants = np.array([first]), np.argsort(p)
    while len(wider := np.union1d(rivals, occupants[slots := ~is_barred[rivals].all(axis=0)])) > len(rivals):
        rivals = wider
    facilities, locations = sides(instance)
    names, places = [facilities.name(i) for i in rivals], [locations.name(k) for k in np.unique(sites[slots])]
    cause = f"{some(names, 12)} compete for {counted(int(slots.sum()), 'place')}, at {some(places, 12)}"
    raise no_layout(cause if places else f"no location is left that {names[0]} may take")
