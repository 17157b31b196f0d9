from collections.abc import Mapping, Sequence

from qap_mpi._kernel import Component, Construction, LocalSearch, Walk
from qap_mpi.model.matrices.basics import Array

class Memetic(Component):
    """A component that breeds a population of local optima, in restarts that grow."""

    def __init__(
        self,
        walk: Walk,
        construction: Construction,
        searches: Sequence[LocalSearch],
        twins_end: Array,
        neighbours: tuple[Array, Array] | None,
        images: Array | None,
        schedule: Mapping[str, float],
    ) -> None: ...
