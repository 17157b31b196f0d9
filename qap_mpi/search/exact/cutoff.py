"""The cutoff: the cost above which a tree looks no further, because the incumbent is as good."""

import math

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Cost
from qap_mpi.search.exact.form import Form
from qap_mpi.search.incumbent import Incumbent


class Cutoff:
    """The link between a rank's incumbent and its trees, which count costs in the numbers of a `Form`."""

    def __init__(self, form: Form, incumbent: Incumbent) -> None:
        self.form = form
        self.incumbent = incumbent
        self._threshold = math.inf
        self._cost: Cost = math.inf  # that the threshold was computed for

    @property
    def threshold(self) -> float:
        """The most that a layout can cost in the tree's numbers if it is better than the incumbent."""
        if not len(self.form.allowed):  # no facility is free, so no layout is better
            return -math.inf
        if self._cost != self.incumbent.cost:
            self._cost = self.incumbent.cost
            self._threshold = self.form.threshold(self._cost)
        return self._threshold

    def proven_bound(self, floor: float) -> Cost:
        """Return the bound that holds if no layout better than the incumbent is below `floor`."""
        return min(self.form.bound(max(floor, self.form.floor)), self.incumbent.cost)

    def search(self, tree: _kernel.Tree, until: int, ceiling: float = math.inf) -> None:
        """Advance the tree until the monitor has counted that much work, and offer each layout that it reaches.

        The tree leaves out what lies above the `ceiling`.
        """
        while True:
            tree.threshold = min(self.threshold, ceiling)
            found = tree.advance(until)
            if found is None:
                return
            self.incumbent.offer(self.form.layout(found))
