from typing import final

from qap_mpi._kernel import Placement
from qap_mpi.model.matrices.basics import Array

SWAP_MENU_SIZE: int
SWAP_OFFSET_COUNT: int

@final
class SwapSweeper:
    """Proposes to swap a vertex with one that is near it, or near one of its neighbours in the graph."""

    proposals: Array
    changes: Array
    def __init__(self, placement: Placement, hops: Array, offsets: Array, tours: Array, is_held: Array) -> None: ...
    def sweep(self, menu: Array, movers: Array, sweeps: int, temperature: float) -> None: ...

@final
class GroupSweeper:
    """Proposes to move a vertex to the group of one of its neighbours, against a penalty on overfull groups."""

    def __init__(self, placement: Placement, groups: Array, parents: Array, excess: Array, prices: Array) -> None: ...
    def sweep(self, movers: Array, sweeps: int, temperature: float, stiffness: float, share: float) -> None: ...
