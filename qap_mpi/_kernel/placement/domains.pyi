from collections.abc import Iterator
from typing import final

from qap_mpi._kernel import Monitor
from qap_mpi.model.matrices.basics import Array

@final
class Domains:
    """A binary tree of domains. The root has all the given locations, and each domain is split into two halves."""

    locations: Array
    def __init__(self, locations: Array, points: Array | None = None, gaps: Array | None = None) -> None: ...
    def levels(self) -> Iterator[range]: ...
    def sort_vertices(self, monitor: Monitor, points: Array, vertices: Array, start: int, stop: int) -> Array: ...
