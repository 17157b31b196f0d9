from collections.abc import Sequence
from typing import final

from qap_mpi._kernel import LocalSearch, Walk

class Combination(LocalSearch):
    """Several local searches on one walk."""

    def __init__(self, walk: Walk, searches: Sequence[LocalSearch]) -> None: ...

class InSequence(Combination):
    """A combination that runs each search once."""

    def __init__(self, walk: Walk, searches: Sequence[LocalSearch], steady: int = 0) -> None: ...

class RandomNeighbourhood(Combination):
    """A combination that runs one of its searches, drawn at random."""

class VariableNeighbourhood(Combination):
    """A combination that runs each search in turn, and starts over after a gain."""

@final
class IteratedSearch(LocalSearch):
    """A search that perturbs its best solution, and lets another search improve the result."""

    def __init__(self, walk: Walk, search: LocalSearch, work: int) -> None: ...
