from collections.abc import Callable
from typing import overload

from qap_mpi.matrices.basics import Array

@overload
def cheapest_assignment(costs: Array, should_stop: None = None) -> Array: ...
@overload
def cheapest_assignment(costs: Array, should_stop: Callable[[], object] | None) -> Array | None: ...
