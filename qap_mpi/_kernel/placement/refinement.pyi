from typing import final

from qap_mpi._kernel import Monitor

@final
class CutRefiner:
    """Improves cuts by moving single vertices across them. Only compiled code can call its methods."""

    def __init__(self, n: int, monitor: Monitor) -> None: ...
