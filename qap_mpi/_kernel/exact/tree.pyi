from collections.abc import Mapping
from typing import Any, final

from qap_mpi._kernel import Monitor
from qap_mpi.matrices.basics import Array

@final
class Tree:
    threshold: float
    samples_from: float
    work_for_a_node: float
    nodes: float
    work: float
    skipped_work: float
    root_bound: float
    history: Array
    is_done: bool
    def __init__(self, form: Any, kind: str, monitor: Monitor, path: str) -> None: ...
    def begin(self, allowed: Array, floor: float, share: float, root_gap: float) -> None: ...
    def state(self) -> dict[str, Array]: ...
    def restore(self, state: Mapping[str, Array], root_gap: float, with_multipliers: bool) -> None: ...
    def advance(self, until: int) -> Array | None: ...
    def open_nodes(self, hand_over: bool = False) -> list[tuple[float, float, bytes]]: ...
