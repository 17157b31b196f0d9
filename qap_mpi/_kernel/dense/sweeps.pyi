from typing import final

from qap_mpi._kernel import Walk
from qap_mpi.model.matrices.basics import Array

class Sweeper:
    """The base class of the ways to make a Metropolis sweep over all swaps."""

    def __init__(self, walk: Walk, twins_end: Array) -> None: ...

@final
class SieveSweeper(Sweeper):
    """The sweeps for any matrices."""

    def __init__(self, walk: Walk, twins_end: Array, prices: Array) -> None: ...

class RankOneSweeper(Sweeper):
    """The sweeps for a matrix of rank one."""

    def __init__(self, walk: Walk, twins_end: Array, factors: Array, weights: Array, idle: tuple[int, int]) -> None: ...
