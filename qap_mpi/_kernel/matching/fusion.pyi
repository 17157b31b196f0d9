from qap_mpi._kernel import Alignment
from qap_mpi.model.matrices.basics import Array

def fuse(alignment: Alignment, other: Array) -> None: ...
