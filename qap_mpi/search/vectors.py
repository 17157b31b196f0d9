"""Which of the processor's vector instructions the kernel is to use."""

import os

from qap_mpi import _kernel
from qap_mpi.errors import InputError


def vector_path() -> str:
    available = _kernel.vector_paths()
    wanted = os.environ.get("QAP_MPI_SIMD", "").strip().lower().replace("-", "") or available[0]
    if wanted not in available:
        raise InputError(f"QAP_MPI_SIMD={wanted}: this processor has the vector paths {', '.join(available)}")
    return wanted
