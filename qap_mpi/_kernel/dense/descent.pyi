from qap_mpi._kernel import LocalSearch, Walk

class Descent(LocalSearch):
    """A local search that scans its neighbourhood until a scan gains nothing."""

    def __init__(self, walk: Walk, best: bool = False) -> None: ...

class TwoExchange(Descent):
    """The descent over all swaps of two facilities."""

class ThreeExchange(Descent):
    """The descent over all changes of at most three places."""

class AdjacentSwap(Descent):
    """The descent over the swaps of facilities i and i + 1."""

class ChainSearch(LocalSearch):
    """A descent whose move is a chain of best swaps, cut back to its best point."""

    def __init__(self, walk: Walk, both_moved: bool) -> None: ...

class NonExhaustive(LocalSearch):
    """A local search that makes each facility's best swap in turn."""

    def __init__(self, walk: Walk, shake: bool) -> None: ...
