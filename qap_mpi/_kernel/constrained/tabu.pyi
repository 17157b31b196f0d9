from typing import final

from qap_mpi._kernel import ConstrainedLayout
from qap_mpi.model.matrices.basics import Array

@final
class ConstrainedTabuSearch:
    """Tabu search over all shifts and swaps of a layout."""

    def __init__(self, layout: ConstrainedLayout) -> None: ...
    def run(self, steps: int, tenure: int) -> None: ...
    def changes(self) -> Array: ...
