from collections.abc import Sequence
from typing import final

from qap_mpi._kernel import Construction, Walk
from qap_mpi.model.matrices.basics import Array

@final
class Greedy(Construction):
    """A construction that draws each assignment from the cheapest share alpha of those that are left."""

    def __init__(self, walk: Walk, openings: Array, alphas: Sequence[float]) -> None: ...
