"""What the sample of the lifted tree has shown. It goes to every rank and into checkpoints, and loads no SciPy."""

from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array, Cost


class LiftedEstimate(NamedTuple):
    """The size of the lifted tree, and the `Recipe` that its root has found."""

    kind: str
    work: float  # of the whole proof; 0 if the sample has been the proof
    root_bound: Cost
    error: float  # the factor by which the work may be out
    nodes: float
    certificate_bytes: float
    functions: Array
    regions: Array
    scale: float
    cut_step: float
    calibration: float

    @classmethod
    def of_a_finished_proof(cls, root_bound: Cost) -> "LiftedEstimate":
        nothing = np.zeros((0, 0))
        return cls("lifted", 0.0, root_bound, 1.0, 0.0, 0.0, nothing, nothing, 0.0, 0.0, 0.0)
