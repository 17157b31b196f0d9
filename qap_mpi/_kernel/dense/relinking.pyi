from typing import final

from qap_mpi._kernel import Construction, Grasp, LocalSearch, Walk

@final
class GraspWithRelinking(Grasp):
    """GRASP that also searches the paths to the members of an elite set."""

    def __init__(self, walk: Walk, construction: Construction, search: LocalSearch, elite_size: int) -> None: ...
