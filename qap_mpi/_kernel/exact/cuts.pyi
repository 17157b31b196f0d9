from qap_mpi.model.matrices.basics import Array

def separate(
    cuts: Array, multipliers: Array, moments: Array, m: int, regions: int, least_violation: float, most_new: int
) -> tuple[Array, Array]: ...
