"""Good layouts beside the best: all of a small problem's, or else a best-first search from local optima round it."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from qap_mpi import _kernel
from qap_mpi.labelled.instance import Instance
from qap_mpi.labelled.layouts import broken_rules, shape_of
from qap_mpi.matrices.basics import Array
from qap_mpi.model import claims
from qap_mpi.search import structure
from qap_mpi.search.constrained import enumeration
from qap_mpi.search.constrained.problem import ShiftProblem
from qap_mpi.search.reductions import general_form


@dataclass(frozen=True, kw_only=True)
class AlternativeSettings:
    work: float = 1e7  # of the searches for other valleys, in moves looked at: those against the caller's wait
    most_valleys: int = 100
    most_kicks: int = 12  # random moves before such a search, which makes three times as many
    steps_for_a_layout: int = 25  # of the best-first search, for each layout that is wanted
    moves_followed: int = 12  # from each layout, beside one for each that is wanted
    most_nodes: float = 2e5  # of a problem whose layouts are all listed
    most_shapes: int = 3000  # compared, where many layouts are mirror images
    share_of_time: float = 0.2  # at most, of a time limit


ALTERNATIVES = AlternativeSettings()


class _StoppedError(Exception):
    """The monitor has ended the search for alternatives while it was being set up."""


def explore(
    instance: Instance, count: int, seeds: list[Array], monitor: _kernel.Monitor, stream: _kernel.Stream
) -> list[Array]:
    """Layouts that keep the rules and differ, the best first. It ends early if the monitor says so."""

    def check_monitor() -> None:
        if monitor.stopped():
            raise _StoppedError

    source = general_form(instance).problem
    try:
        problem = ShiftProblem(source, check_monitor)
    except _StoppedError:
        return seeds[:1]
    found: dict[int, Array] = {}
    if enumeration.estimated_nodes(problem) <= ALTERNATIVES.most_nodes:
        whole = [batch for batch in enumeration.batches(problem, problem.pairs) if len(batch.layouts)]
        order = np.argsort(np.concatenate([batch.costs for batch in whole]), kind="stable")
        layouts: Iterable[Array] = np.concatenate([batch.layouts for batch in whole])[order].astype(np.int64)
        wanted = count
    else:
        layouts, wanted = _best_first(problem, seeds, count, monitor, stream), ALTERNATIVES.steps_for_a_layout * count
    for _, p in zip(range(ALTERNATIVES.most_shapes), layouts, strict=False):
        if not broken_rules(instance, p):
            found.setdefault(shape_of(instance, p), p)
        if len(found) >= wanted or monitor.stopped():
            break
    return sorted([*found.values()] or seeds[:1], key=problem.source.cost)[:count]


def _best_first(
    problem: ShiftProblem, seeds: list[Array], count: int, monitor: _kernel.Monitor, stream: _kernel.Stream
) -> Iterator[Array]:
    shifter, n, met = _kernel.Shifter(problem, monitor, stream), problem.source.n, set[bytes]()
    rng, p = np.random.default_rng(stream.seed()), seeds[0]
    waiting = [(problem.source.cost(seed), seed.tobytes()) for seed in seeds]
    for _ in range(min(int(ALTERNATIVES.work / problem.scan_work / 20), ALTERNATIVES.most_valleys)):
        shifter.place(seeds[0] if rng.random() < 0.3 else p)
        shifter.kick(kicks := int(rng.integers(2, ALTERNATIVES.most_kicks)))
        shifter.tabu(3 * kicks, kicks)
        if monitor.stopped() or monitor.seconds > monitor.time_limit / 2:
            break
        if shifter.best is not None:
            waiting.append((shifter.best_cost, (p := problem.lift(shifter.best)).tobytes()))
    heapq.heapify(waiting)
    has_cost = (np.diff(problem.starts) > 0) | problem.linear.any(axis=1)
    while waiting:
        cost, packed = heapq.heappop(waiting)
        if packed in met:
            continue
        met.add(packed)
        yield (p := np.frombuffer(packed, np.int64))
        shifter.place(p)
        changes = shifter.changes()
        if monitor.stopped():
            return
        # Moves that cost nothing mostly give the same layout again, so they get only half of the places.
        changes[~has_cost[:, None] & ~np.pad(has_cost, (n, 0))] = np.inf
        cells, most = np.flatnonzero((changes := changes.ravel()) < np.inf), ALTERNATIVES.moves_followed + count
        free, others = cells[changes[cells] == 0][: most * (len(met) < most)], cells[changes[cells] != 0]
        cheapest = others[np.argpartition(changes[others], most)[:most]] if len(others) > most else others
        for cell in np.r_[cheapest, free]:
            (i, column), moved = divmod(int(cell), n + len(p)), p.copy()
            moved[[i, column - n] if column >= n else i] = p[[column - n, i]] if column >= n else column
            heapq.heappush(waiting, (cost + changes[cell], moved.tobytes()))


def with_fewest_moves(instance: Instance, p: Array, base: Array) -> Array:
    """The same layout, with locations that are interchangeable, such as tables, renumbered to suit the base."""
    lengths, capacity = instance.B.copy(), instance.rules.given().get("capacity", np.ones(instance.n))
    np.fill_diagonal(lengths, 0)
    classes = structure.twin_classes(lengths, np.c_[capacity, instance.B.diagonal()])
    for kind in np.flatnonzero(np.bincount(classes) > 1):
        twins, renumbered = np.flatnonzero(classes == kind), np.arange(instance.n)
        staying = np.zeros((instance.n, instance.n), int)
        np.add.at(staying, (p, base), -1)
        renumbered[twins] = twins[_kernel.cheapest_assignment(np.ascontiguousarray(staying[np.ix_(twins, twins)]))]
        is_as_good = claims.saving(instance, p, renumbered[p]) == 0 and not broken_rules(instance, renumbered[p])
        p = renumbered[p] if is_as_good and (renumbered[p] != base).sum() < (p != base).sum() else p
    return p
