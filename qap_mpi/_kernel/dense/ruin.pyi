from collections.abc import Mapping
from typing import final

from qap_mpi._kernel import LocalSearch, Walk
from qap_mpi.model.matrices.basics import Array

@final
class RuinAndRecreate(LocalSearch):
    """A search that lifts parts of a solution and puts them back greedily, under annealing."""

    cooperates: bool
    def tell(self) -> tuple[float, bytes, bytes]: ...
    def hear(self, message: tuple[float, bytes, bytes]) -> None: ...
    def __init__(
        self,
        walk: Walk,
        starts: Array,
        arcs: Array,
        lengths: Array,
        linear: Array,
        nearest: Array,
        strengths: Array,
        ruin: Mapping[str, float],
    ) -> None: ...
