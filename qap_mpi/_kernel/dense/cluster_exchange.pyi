from typing import final

from qap_mpi._kernel import LocalSearch, Walk
from qap_mpi.model.matrices.basics import Array

@final
class Region:
    """The subproblem of rearranging some facilities among their own locations."""

    walk: Walk
    def __init__(self, whole: Walk, size: int) -> None: ...

@final
class ClusterExchange(LocalSearch):
    """A search that exchanges two random clusters, and then the two others that this harms most."""

    def __init__(
        self,
        walk: Walk,
        labels: Array,
        of_locations: bool,
        region: Region,
        search: LocalSearch,
        finer: ClusterExchange | None,
        tries: float,
        polishing: float,
    ) -> None: ...
