from typing import Any, final

from qap_mpi._kernel import Monitor, Stream
from qap_mpi.matrices.basics import Array

@final
class Shifter:
    cost: float
    best_cost: float
    least_violation: float
    unit: float
    nearest: Array | None
    permutation: Array
    best: Array | None
    def __init__(self, problem: Any, monitor: Monitor, stream: Stream) -> None: ...
    def place(self, layout: Array) -> None: ...
    def tabu(self, moves: int, tenure: int) -> None: ...
    def anneal(self, proposals: int, temperature: float, pressure: float) -> None: ...
    def kick(self, count: int) -> None: ...
    def changes(self) -> Array: ...
