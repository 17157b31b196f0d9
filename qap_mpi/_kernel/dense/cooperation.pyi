from collections.abc import Mapping, Sequence
from typing import final

from qap_mpi._kernel import AdaptiveAnnealing, Component, Construction, LocalSearch, Memetic, Metropolis, Walk
from qap_mpi.model.matrices.basics import Array

@final
class SharedMemetic(Memetic):
    """The memetic algorithm on a cooperating rank."""

    def __init__(
        self,
        walk: Walk,
        construction: Construction,
        searches: Sequence[LocalSearch],
        twins_end: Array,
        neighbours: tuple[Array, Array] | None,
        images: Array | None,
        schedule: Mapping[str, float],
        reach: float,
        told: int,
    ) -> None: ...

@final
class SharedAnnealing(Component):
    """Annealing on a cooperating rank."""

    def __init__(
        self, walk: Walk, annealing: AdaptiveAnnealing, metropolis: Metropolis, mending: LocalSearch
    ) -> None: ...
