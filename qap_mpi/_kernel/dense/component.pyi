from typing import final

from qap_mpi._kernel import Construction, LocalSearch, Walk

class Component:
    """One strategy of the portfolio, which gives it time slices."""

    def __init__(self, walk: Walk, construction: Construction) -> None: ...

@final
class MultiStart(Component):
    """A component whose time slice is a construction and a local search."""

    teller: LocalSearch | None
    def __init__(
        self, walk: Walk, construction: Construction, search: LocalSearch, growth: float, longest: float, period: int
    ) -> None: ...
