from typing import Any, final

from qap_mpi._kernel import Monitor, Stream
from qap_mpi.model.matrices.basics import Array

@final
class Placement:
    """A solution of a `PlacementProblem`: one vertex at each location, and the cost in single precision."""

    monitor: Monitor
    stream: Stream
    cost: float
    permutation: Array
    keeps_rules: bool
    def __init__(self, problem: Any, monitor: Monitor, stream: Stream) -> None: ...
    def place(self, permutation: Array) -> None: ...
    def adopt(self, locations: Array, vertices: Array) -> None: ...
    def occupants_of(self, locations: Array) -> Array: ...
    def recompute_cost(self) -> float: ...
