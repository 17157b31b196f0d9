from typing import final

from qap_mpi._kernel import Alignment
from qap_mpi.model.matrices.basics import Array

@final
class Grower:
    """A partial match between an alignment's graphs, which grows greedily from seeds or given pairs."""

    count: int
    def __init__(self, alignment: Alignment, colours: Array) -> None: ...
    def grow_from_pairs(self, vertices: Array, partners: Array) -> None: ...
    def grow_from_seeds(self, vertices: Array, partners: Array, work: float) -> None: ...
    def place(self) -> None: ...
