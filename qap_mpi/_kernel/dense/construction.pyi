from collections.abc import Callable, Generator
from typing import final

from numpy.random import Generator as Rng

from qap_mpi._kernel import Walk
from qap_mpi.model.matrices.basics import Array

class Construction:
    """A way to build a new solution. This base class builds a random one."""

    effort: float
    def __init__(self, walk: Walk) -> None: ...
    def state(self) -> dict[str, Array]: ...
    def run(self) -> None: ...

@final
class ScriptedConstruction(Construction):
    """A construction that a generator in Python carries out."""

    def __init__(self, walk: Walk, script: Callable[[Rng, int], Generator[int | Array, None, Array]]) -> None: ...
