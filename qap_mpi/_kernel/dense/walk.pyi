from typing import Any, final

from qap_mpi._kernel import Matrices, Monitor, Stream
from qap_mpi.model.matrices.basics import Array

@final
class Walk:
    """A permutation with its cost, which the parts of a method move in turn."""

    monitor: Monitor
    stream: Stream
    cost: int
    n: int
    permutation: Array
    def __init__(self, matrices: Matrices, monitor: Monitor, stream: Stream) -> None: ...
    def place(self, permutation: Any) -> None: ...
    def offer_current(self) -> None: ...
    def exchange(self, r: int, s: int) -> None: ...
    def swap_costs(self) -> Array: ...
