from typing import final

from qap_mpi._kernel import Monitor, Stream

@final
class MultilevelCutter:
    """Cuts graphs in two by coarsening them. Only compiled code can call its methods."""

    def __init__(self, n: int, links: int, monitor: Monitor, stream: Stream) -> None: ...
