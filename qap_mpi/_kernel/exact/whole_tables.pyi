from qap_mpi.model.matrices.basics import Array

def add_whole_minima(
    costs: Array,
    j: int,
    products: Array,
    flows: Array,
    distances: Array,
    alpha: Array,
    beta: Array,
    cut_weights: Array,
    regions: Array,
    is_open: Array,
    far: int,
) -> None: ...
