"""Open nodes of the lifted tree, as they travel between ranks and into checkpoints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.search.exact.lifted.arrays import without
from qap_mpi.search.exact.lifted.form import Subproblem
from qap_mpi.search.exact.lifted.starts import Solution


class Parent(NamedTuple):
    """What the children of a node start from. They share it."""

    solution: Solution
    bound: float  # in the form's whole units
    calibration: float  # see `Outlook`


@dataclass(frozen=True, eq=False)
class LiftedNode:
    """A part of the tree that is still to be searched. Nodes sort from the deepest, and siblings by their share.

    Attributes
    ----------
    share : a guess at its part of the whole tree, from 0 to 1.
    bound : no layout in it costs less.
    path : the number of each child on the way from the root, which names it in a certificate.
    placed : the pairs of facility and location, in the order of their placing.
    allowed : over the free facilities and locations, the pairs that the rules and the groups on its path allow.
    is_open : those of them that no ancestor has barred.
    pairs : the pairs of its parent's line that it has taken, in the parent's numbering.
    parent : its warm start, if it has one.
    expected_gain : over the bound of that parent.
    """

    share: float
    bound: Cost
    path: tuple[int, ...]
    placed: Array
    allowed: Array
    is_open: Array
    pairs: Array
    parent: Parent | None = None
    expected_gain: float = 0.0

    def __lt__(self, other: "LiftedNode") -> bool:
        return self._place_in_order() < other._place_in_order()

    def _place_in_order(self) -> tuple[int, tuple[int, ...], float]:
        # Siblings that have lost their warm start then follow each other, and share one stand-in for their parent.
        return -len(self.path), self.path[:-1], self.share

    def cold(self) -> "LiftedNode":
        """Return the node without its warm start."""
        return replace(self, parent=None)

    def narrowed(self, line: Array, problem: Subproblem) -> "LiftedNode":
        """Return what is left of the node's `problem` if a layout must use one of its `pairs` in this line."""
        if len(self.pairs) == 1:
            facility, location = self.pairs[0].tolist()
            placed = np.vstack([self.placed, [problem.facilities[facility], problem.locations[location]]])
            allowed = without(self.allowed, facility, location)
            return replace(self, placed=placed, allowed=allowed, is_open=without(self.is_open, facility, location))
        allowed = self.allowed.copy()
        allowed[tuple(line.T)] = False
        allowed[tuple(self.pairs.T)] = True
        return replace(self, allowed=allowed, is_open=self.is_open & allowed)


def within_memory(nodes: list[LiftedNode], most_parents: int, keeps_root: bool = False) -> list[LiftedNode]:
    """Return the nodes with the warm starts of only so many parents.

    The last ones keep theirs, since they are needed soonest. With `keeps_root`, so do the root's children.
    """
    parents = list(dict.fromkeys(id(node.parent) for node in nodes if node.parent is not None))
    dropped = set(parents[:-most_parents])
    if keeps_root:
        dropped -= {id(node.parent) for node in nodes if len(node.path) == 1}
    return [node.cold() if id(node.parent) in dropped else node for node in nodes]


def nodes_as_arrays(nodes: Sequence[LiftedNode]) -> dict[str, Array]:
    """Return the nodes as a checkpoint stores them, without their warm starts."""
    counts = [(len(node.path), len(node.placed), len(node.pairs)) for node in nodes]
    numbers = [np.concatenate([node.path, node.placed.ravel(), node.pairs.ravel()]) for node in nodes]
    masks = [np.packbits([node.allowed, node.is_open]) for node in nodes]
    return {
        "shares": np.array([node.share for node in nodes], np.float64),
        "bounds": np.array([node.bound for node in nodes]),
        "counts": np.array(counts, np.int32).reshape(-1, 3),
        "numbers": np.concatenate([[], *numbers]).astype(np.uint8),
        "allowed": np.concatenate([np.zeros(0, np.uint8), *masks]),
    }


def nodes_from_arrays(state: Mapping[str, Any], size: int) -> list[LiftedNode]:
    """Return the nodes that `nodes_as_arrays` stored, for a form of that size."""
    numbers = state["numbers"].astype(np.intp)
    masks = state["allowed"]
    nodes = []
    for share, bound, counts in zip(state["shares"].tolist(), state["bounds"].tolist(), state["counts"], strict=True):
        child_numbers, placed, pairs, numbers = np.split(numbers, np.cumsum(counts * [1, 2, 2]))
        m = size - len(placed) // 2
        bits, masks = np.split(masks, [(2 * m * m + 7) // 8])
        allowed, is_open = np.unpackbits(bits, count=2 * m * m).astype(bool).reshape(2, m, m)
        path = tuple(child_numbers.tolist())
        nodes.append(LiftedNode(share, bound, path, placed.reshape(-1, 2), allowed, is_open, pairs.reshape(-1, 2)))
    return nodes
