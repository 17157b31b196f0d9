from typing import final

from qap_mpi._kernel import Method, Walk

@final
class Fant(Method):
    """Taillard's fast ant system."""

    def __init__(self, walk: Walk, reinforcement: float) -> None: ...
