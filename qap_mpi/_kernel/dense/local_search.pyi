from collections.abc import Callable
from typing import final

from numpy.random import Generator as Rng

from qap_mpi._kernel import Walk
from qap_mpi.model.matrices.basics import Array

class LocalSearch:
    """A search that improves the solution of a walk in place."""

    effort: float
    def __init__(self, walk: Walk) -> None: ...
    def state(self) -> dict[str, Array]: ...
    def run(self) -> None: ...

@final
class ScriptedSearch(LocalSearch):
    """A local search that a function in Python carries out."""

    def __init__(self, walk: Walk, script: Callable[[Array, Rng], Array]) -> None: ...
