"""The cutoff: the cost above which a tree looks no further, because the incumbent is as good."""

import math
from typing import Generic, Protocol, TypeVar

from qap_mpi.model.matrices.basics import Array, Cost


class TreeForm(Protocol):
    """A problem as a tree takes it. The tree counts costs in numbers of its own."""

    allowed: Array  # whether each facility to place may take each location
    floor: Cost  # below every layout's cost, in the tree's numbers

    def threshold(self, cost: Cost) -> Cost:
        """Return the most that a layout can cost in the tree's numbers, if it is better than this cost."""

    def bound(self, floor: Cost) -> Cost:
        """Return the least cost of a layout that is above `floor` in the tree's numbers, which may be -inf."""


class BestSoFar(Protocol):
    """What a tree needs of an incumbent."""

    @property
    def cost(self) -> Cost: ...

    @property
    def permutation(self) -> Array: ...

    def offer(self, permutation: Array) -> None: ...


FormType = TypeVar("FormType", bound=TreeForm, covariant=True)


class Cutoff(Generic[FormType]):
    """The link between a rank's incumbent and the trees of one form."""

    def __init__(self, form: FormType, incumbent: BestSoFar) -> None:
        self.form = form
        self.incumbent = incumbent
        self._threshold: Cost = math.inf
        self._cost: Cost = math.inf  # that the threshold was computed for

    @property
    def threshold(self) -> Cost:
        """The most that a layout can cost in the tree's numbers if it is better than the incumbent."""
        if not len(self.form.allowed):  # no facility is free, so no layout is better
            return -math.inf
        if self._cost != self.incumbent.cost:
            self._cost = self.incumbent.cost
            self._threshold = self.form.threshold(self._cost)
        return self._threshold

    def proven_bound(self, floor: Cost) -> Cost:
        """Return the bound that holds if no layout better than the incumbent is below `floor`."""
        return min(self.form.bound(max(floor, self.form.floor)), self.incumbent.cost)
