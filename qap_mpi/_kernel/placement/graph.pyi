from typing import Any, final

from qap_mpi._kernel import Monitor, Stream
from qap_mpi.model.matrices.basics import Array

LINK: Any

@final
class Graph:
    """A weighted graph in compressed rows."""

    starts: Array
    links: Array
    sizes: Array
    others: Array
    out: Array
    back: Array | None
    def __init__(self, starts: Array, links: Array, sizes: Any = None, back: Any = None) -> None: ...
    def triangles(self) -> Array: ...
    def spread(self, amounts: Array) -> Array: ...
    def coarser(self, largest: int, stream: Stream) -> tuple[Graph, Array]: ...
    def breadth_first(self) -> Array: ...
    def smooth(self, points: Array, periods: Array, movers: Array, sweeps: int, monitor: Monitor) -> None: ...
