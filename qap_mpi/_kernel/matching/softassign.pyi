from typing import final

from qap_mpi._kernel import Alignment
from qap_mpi.model.matrices.basics import Array

def most_alike(first: Array, second: Array, window_starts: Array, window: int, count: int) -> Array: ...

@final
class Softassign:
    """The fractional shares of an alignment's vertices in a few candidate locations each."""

    def __init__(
        self,
        alignment: Alignment,
        first_features: Array,
        second_features: Array,
        nearest: Array,
        least_share: float,
        reach: float,
    ) -> None: ...
    def begin(self, is_free: Array) -> None: ...
    def sweep(self, movers: Array, beta: float, gamma: float, undecided_score: float, scalings: int) -> None: ...
    def harden(self, movers: Array) -> None: ...
