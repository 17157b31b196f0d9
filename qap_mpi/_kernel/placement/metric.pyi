from typing import final

from qap_mpi.model.matrices.basics import Array

@final
class Metric:
    """The distances between locations, in single precision."""

    def __init__(self, kind: str, places: Array, lengths: Array | None = None, table: Array | None = None) -> None: ...
    def between(self, these: Array, those: Array) -> Array: ...
