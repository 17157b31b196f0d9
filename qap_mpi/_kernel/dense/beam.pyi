from typing import final

from qap_mpi._kernel import Construction, Walk
from qap_mpi.model.matrices.basics import Array

@final
class Beam(Construction):
    """A construction that places one facility after another, and keeps the cheapest partial solutions."""

    def __init__(self, walk: Walk, links: Array, width: int, largest_width: int) -> None: ...
