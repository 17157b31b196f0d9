"""Open nodes of a branch-and-bound tree, as they travel between ranks and into checkpoints."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.exact.form import Form


class OpenNode(NamedTuple):
    """A part of the tree that is still to be searched. Nodes sort by their share."""

    share: float  # a guess at its part of the whole tree, from 0 to 1
    bound: float  # no layout in it costs less, in the tree's numbers
    allowed_bits: bytes  # for each facility and location, whether it allows that pair


def root_node(form: Form) -> OpenNode:
    """Return the node that holds every layout."""
    return OpenNode(1.0, form.floor, np.packbits(form.allowed).tobytes())


def open_nodes_of(tree: _kernel.Tree, hand_over: bool = False) -> list[OpenNode]:
    """Return the nodes that a paused tree has yet to search. With `hand_over`, only its highest, which leave it."""
    return [OpenNode(*node) for node in tree.open_nodes(hand_over)]


def begin_node(tree: _kernel.Tree, form: Form, node: OpenNode, root_gap: float) -> None:
    """Make the node the tree's root, and bound it."""
    bits = np.frombuffer(node.allowed_bits, np.uint8)
    allowed = np.unpackbits(bits, count=form.allowed.size).reshape(form.allowed.shape)
    tree.begin(allowed, node.bound, node.share, root_gap)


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


def with_prefix(prefix: str, state: Mapping[str, Any]) -> dict[str, Any]:
    """Return a part's state under names that tell it from the other parts of a checkpoint."""
    return {f"{prefix}_{name}": value for name, value in state.items()}


def under_prefix(prefix: str, state: Mapping[str, Any]) -> dict[str, Any]:
    """Return the part of a checkpoint that `with_prefix` named."""
    start = f"{prefix}_"
    return {name.removeprefix(start): value for name, value in state.items() if name.startswith(start)}
