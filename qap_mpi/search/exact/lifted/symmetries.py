"""The symmetries of a node, which spare it children."""

from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.structure.properties import twin_classes
from qap_mpi.search.structure.symmetry import automorphisms


class Symmetries:
    """The symmetries of one side of a problem, its facilities or its locations, which leave the other side as it is.

    Parameters
    ----------
    matrix
        The side's flows or distances.
    linear, allowed
        With a row for each of its items.
    """

    def __init__(self, matrix: Array, linear: Array, allowed: Array) -> None:
        colour_of: dict[bytes, int] = {}
        rows = zip(linear + 0, allowed, strict=True)  # adding zero turns -0.0 into 0.0
        colours = np.array([colour_of.setdefault(row.tobytes() + rule.tobytes(), len(colour_of)) for row, rule in rows])
        self._twins = twin_classes(matrix, colours[:, None])
        self._images = automorphisms(matrix, colours, self._twins)

    def at_node(self, items: Array, allowed: Array) -> "NodeSymmetries":
        """Return those that are left where only these items are free, and `allowed` has a row for each of them."""
        is_placed = np.ones(len(self._twins), bool)
        is_placed[items] = False
        placed = np.flatnonzero(is_placed)
        images = self._images[(self._images[:, placed] == placed).all(axis=1)]
        images = np.searchsorted(items, images[:, items])
        images = images[(allowed[images] == allowed).all(axis=(1, 2))]

        classes = self._twins[items]
        are_twins = classes[:, None] == classes
        if are_twins.sum() > len(items):
            are_twins &= (allowed[:, None] == allowed).all(axis=2)
        return NodeSymmetries(images, are_twins)


class NodeSymmetries(NamedTuple):
    """The symmetries of one side of a node, in the node's numbering."""

    images: Array  # a permutation in each row
    are_twins: Array  # whether two items may change places

    def _exchanges(self) -> Array:
        """Return whether one of the listed symmetries takes each item to each other."""
        exchanges = self.are_twins.copy()
        exchanges[np.arange(len(exchanges)), self.images] = True
        return exchanges

    def orbit_sizes(self) -> Array:
        """Return to how many items each can be taken, by a listed symmetry and then a swap of twins."""
        return (self._exchanges() @ self.are_twins).sum(axis=1)

    def representatives(self, is_open: Array) -> tuple[Array, list[Array]]:
        """Return the items of a line that need a child, and the permutations that excuse the other open ones.

        Each of those takes its item to one that is barred, or that has a child.
        """
        exchanges = self._exchanges()
        is_settled = ~is_open
        kept = []
        witnesses: dict[int, Array] = {}
        for item in np.flatnonzero(is_open).tolist():
            targets = np.flatnonzero(exchanges[item] & is_settled).tolist()
            is_settled[item] = True
            if not targets:
                kept.append(item)
                continue
            witnesses[item] = self._taking(item, targets[0])
            if targets[0] in witnesses:
                witnesses[item] = witnesses[targets[0]][witnesses[item]]
        return np.array(kept, np.intp), list(witnesses.values())

    def _taking(self, item: int, target: int) -> Array:
        if self.are_twins[item, target]:
            swap = np.arange(len(self.are_twins))
            swap[[item, target]] = target, item
            return swap
        return self.images[np.argmax(self.images[:, item] == target)]
