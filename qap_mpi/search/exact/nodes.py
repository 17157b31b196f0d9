"""The kernel's tree: its search, and its open nodes as they travel between ranks and into checkpoints."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.exact.cutoff import Cutoff
from qap_mpi.search.exact.form import Form

# Whoever takes a node must find its multipliers again, for about a tenth of this. So a rank does this much first.
_WORK_BEFORE_GIVING = 3e7


class OpenNode(NamedTuple):
    """A part of the tree that is still to be searched. Nodes sort by their share."""

    share: float  # a guess at its part of the whole tree, from 0 to 1
    bound: float  # no layout in it costs less, in the tree's numbers
    allowed_bits: bytes  # for each facility and location, whether it allows that pair


def root_node(form: Form) -> OpenNode:
    """Return the node that holds every layout."""
    return OpenNode(1.0, form.floor, np.packbits(form.allowed).tobytes())


def begin_node(tree: _kernel.Tree, form: Form, node: OpenNode, root_gap: float) -> None:
    """Make the node the tree's root, and bound it."""
    bits = np.frombuffer(node.allowed_bits, np.uint8)
    allowed = np.unpackbits(bits, count=form.allowed.size).reshape(form.allowed.shape)
    tree.begin(allowed, node.bound, node.share, root_gap)


def search_tree(tree: _kernel.Tree, cutoff: Cutoff[Form], until: int, ceiling: float = math.inf) -> None:
    """Advance the tree until the monitor has counted that much work, and offer each layout that it reaches.

    The tree leaves out what lies above the `ceiling`.
    """
    while True:
        tree.threshold = min(cutoff.threshold, ceiling)
        found = tree.advance(until)
        if found is None:
            return
        cutoff.incumbent.offer(cutoff.form.layout(found))


class KernelSubtree:
    """One rank's search of its assigned nodes in a tree of the kernel. `trees.Subtree` describes the methods."""

    def __init__(self, tree: _kernel.Tree, cutoff: Cutoff[Form], root_gap: float) -> None:
        self._tree = tree
        self._cutoff = cutoff
        self._root_gap = root_gap
        self._ceiling = math.inf
        self._gives_from = 0.0  # the tree's work before which it hands nothing over

    @property
    def nodes(self) -> float:
        return self._tree.nodes

    @property
    def work(self) -> float:
        return self._tree.work

    @property
    def is_done(self) -> bool:
        return self._tree.is_done

    @property
    def may_hand_over(self) -> bool:
        return self.work >= self._gives_from

    def begin(self, node: OpenNode, ceiling: float, work_for_a_node: float) -> None:
        self._ceiling = ceiling
        # The root's children are given at once, since all other ranks are waiting for them.
        if node.share < 1:
            self._gives_from = self.work + _WORK_BEFORE_GIVING
        else:
            self._gives_from = self.work
        self._tree.threshold = min(ceiling, self._cutoff.threshold)
        self._tree.work_for_a_node = work_for_a_node
        begin_node(self._tree, self._cutoff.form, node, self._root_gap)

    def advance(self, until: int) -> None:
        search_tree(self._tree, self._cutoff, until, self._ceiling)

    def open_nodes(self) -> list[OpenNode]:
        return [OpenNode(*node) for node in self._tree.open_nodes()]

    def hand_over(self) -> list[OpenNode]:
        given = [OpenNode(*node) for node in self._tree.open_nodes(hand_over=True)]
        if given:
            self._gives_from = self.work + _WORK_BEFORE_GIVING
        return given

    def take_records(self) -> list[Any]:
        return []


def nodes_as_arrays(nodes: Sequence[OpenNode]) -> dict[str, Array]:
    """Return the nodes as a checkpoint stores them."""
    numbers = [(node.share, node.bound) for node in nodes]
    return {
        "shares_and_floors": np.array(numbers, np.float64).reshape(-1, 2),
        "allowed": np.frombuffer(b"".join(node.allowed_bits for node in nodes), np.uint8),
    }


def nodes_from_arrays(state: Mapping[str, Any], form: Form) -> list[OpenNode]:
    """Return the nodes that `nodes_as_arrays` stored."""
    bytes_of_a_node = (form.allowed.size + 7) // 8
    rows = state["allowed"].reshape(-1, bytes_of_a_node)
    numbers = state["shares_and_floors"].tolist()
    return [OpenNode(share, bound, row.tobytes()) for (share, bound), row in zip(numbers, rows, strict=True)]
