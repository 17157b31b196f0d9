from qap_mpi._kernel import LocalSearch, Sweeper, Walk
from qap_mpi.model.matrices.basics import Array

class AdaptiveAnnealing(LocalSearch):
    """A search that finds its own temperatures, and cools in stages until the solution is frozen."""

    def __init__(self, walk: Walk, sweeper: Sweeper, sketches: Array, stage_work: int) -> None: ...

class Metropolis(LocalSearch):
    """A search that sweeps at one temperature, and stays where the sweeps ended."""

    temperature: float
    mean_cost: float
    def __init__(self, walk: Walk, sweeper: Sweeper, work: int) -> None: ...
