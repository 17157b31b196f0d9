from typing import final

from qap_mpi._kernel import Placement
from qap_mpi.matrices.basics import Array

NEAR_TABLE_SIZES: tuple[int, int]

@final
class NearSweeper:
    tries: Array
    yields: Array
    def __init__(self, placement: Placement, hops: Array, offsets: Array, tours: Array, is_held: Array) -> None: ...
    def sweep(self, menu: Array, movers: Array, sweeps: int, temperature: float) -> None: ...

@final
class GroupSweeper:
    def __init__(self, placement: Placement, groups: Array, parents: Array, excess: Array, prices: Array) -> None: ...
    def sweep(self, movers: Array, sweeps: int, temperature: float, stiffness: float, share: float) -> None: ...
