from typing import final

from qap_mpi._kernel import Graph, Monitor, Stream
from qap_mpi.model.matrices.basics import Array

@final
class Alignment:
    """An assignment of one graph's vertices to another's, with the gain that the searches maximise."""

    monitor: Monitor
    stream: Stream
    n: int
    gain: float
    permutation: Array
    gains: Array
    def __init__(
        self, first: Graph, second: Graph, prizes: Graph, loops: Array, monitor: Monitor, stream: Stream
    ) -> None: ...
    def place_changed(self, permutation: Array, vertices: Array, locations: Array) -> None: ...
    def place(self, permutation: Array) -> None: ...
