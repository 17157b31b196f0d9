from collections.abc import Iterator
from typing import final

from qap_mpi._kernel import Monitor
from qap_mpi.matrices.basics import Array

@final
class Domains:
    locations: Array
    def __init__(self, locations: Array, points: Array | None = None, gaps: Array | None = None) -> None: ...
    def levels(self) -> Iterator[tuple[int, int]]: ...
    def sorted_along(self, monitor: Monitor, points: Array, members: Array, low: int, high: int) -> Array: ...
