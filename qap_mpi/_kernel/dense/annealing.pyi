from typing import final

from qap_mpi._kernel import LocalSearch, Sweeper, Walk

@final
class Annealing(LocalSearch):
    """A search that cools geometrically, and then descends from the best solution that it met."""

    def __init__(self, walk: Walk, sweeper: Sweeper, sweeps: int, hot: float, cold: float) -> None: ...
