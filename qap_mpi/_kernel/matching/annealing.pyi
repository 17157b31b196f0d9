from typing import final

from qap_mpi._kernel import Alignment
from qap_mpi.model.matrices.basics import Array

@final
class GuidedSweeper:
    """Heat-bath moves of an alignment, among the swaps that would match an edge."""

    def __init__(self, alignment: Alignment, width: int, widest: int) -> None: ...
    def sweep(self, movers: Array, chances: Array, is_free: Array, sweeps: int, temperature: float) -> None: ...
