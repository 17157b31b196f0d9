"""From rank 0's plan to every rank's prepared problem. A large one is sent, made and kept once for each node."""

import copy
import pickle
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from qap_mpi.model.problem import is_sparse
from qap_mpi.parallel.world import NotShared, World, on_rank_zero, together
from qap_mpi.search import memory
from qap_mpi.search.engines import Shifting
from qap_mpi.search.plan import Plan
from qap_mpi.search.prepared import Prepared
from qap_mpi.search.settings import is_default_method

_ALIGNMENT = 64

Functions = Mapping[str, object] | None


@contextmanager
def prepared_on_all(
    world: World, plan: Plan | None, functions: Functions, note: Callable[[str], None]
) -> Iterator[Prepared]:
    """Only rank 0 has the plan. Nothing of the prepared problem may be used after the block."""
    if not world.broadcast(plan and plan.searched.problem.n > memory.SMALL_SIZE):
        shared_plan = world.broadcast(plan)
        yield together(world, lambda: Prepared(shared_plan, functions))
        return
    node = world.node()
    try:
        yield together(world, lambda: _on_node(node, _on_leaders(world.leaders(node), plan), functions, note))
    finally:
        node.close()


def _on_leaders(leaders: World, plan: Plan | None) -> Plan | None:
    sent = leaders.broadcast(plan and _without_labels(plan))
    leaders.close()
    return sent


def _without_labels(plan: Plan) -> Plan:
    """A graph's would take each rank more memory than its links, and only users' own functions can want them."""
    if not (is_sparse(plan.instance) and is_default_method(plan.settings)):
        return plan
    if plan.engine is Shifting:  # its messages name the facilities whose rules cannot be kept
        return plan
    bare = copy.copy(plan.instance)
    bare.facilities = bare.locations = None
    return replace(plan, instance=bare)


def _on_node(node: World, plan: Plan | None, functions: Functions, note: Callable[[str], None]) -> Prepared:
    def check(shares: bool) -> None:
        assert plan is not None
        needs = memory.needs_of(plan.searched.problem, plan.settings.ranks_per_trial)
        needs.check(plan.instance.name, node.size, *memory.node_limit(), shares=shares)

    on_rank_zero(node, lambda: check(True), share=False)
    made = on_rank_zero(node, lambda: plan and Prepared(plan, functions, is_shared=node.size > 1), share=False)
    if node.size == 1:
        return made
    try:
        (prepared := _through_shared_memory(node, made)).take_functions(functions)
        return prepared
    except NotShared as error:
        reason = str(error)
    on_rank_zero(node, lambda: check(False), share=False)
    if node.rank == 0:
        note(f"{reason}, so each of its {node.size} ranks keeps its own copy")
    sent = node.broadcast(plan)
    return made or Prepared(sent, functions)


def _through_shared_memory(node: World, made: Prepared | None) -> Prepared:
    """Pickle's protocol 5 hands over every array's memory, which is then all that need not be copied."""
    buffers: list[pickle.PickleBuffer] = []

    def pack() -> tuple[bytes, list[int]]:
        return pickle.dumps(made, protocol=5, buffer_callback=buffers.append), [b.raw().nbytes for b in buffers]

    outline, sizes = on_rank_zero(node, pack)
    ends = np.cumsum([0, *(size + _ALIGNMENT + -size % _ALIGNMENT for size in sizes)])
    window = node.shared_bytes(int(ends[-1]) + _ALIGNMENT)
    # Each rank may see the window at an address of its own, but at the same place within a page.
    starts = ends[:-1] + node.broadcast(-window.ctypes.data % _ALIGNMENT)
    parts = [window[start : start + size] for start, size in zip(starts, sizes, strict=True)]
    for part, buffer in zip(parts, buffers, strict=False):
        part[:] = np.frombuffer(buffer.raw(), np.uint8)
    node.publish_shared()
    return pickle.loads(outline, buffers=parts)
