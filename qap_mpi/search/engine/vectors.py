"""Chooses which of the processor's vector instructions the kernel uses."""

import os

from qap_mpi import _kernel
from qap_mpi.errors import InputError


def vector_path() -> str:
    """Return the name of the vector path that QAP_MPI_SIMD asks for, or else of this processor's fastest."""
    fastest_first = _kernel.vector_paths()
    # People also write "AVX-512".
    wanted = os.environ.get("QAP_MPI_SIMD", "").strip().lower().replace("-", "")
    if not wanted:
        return fastest_first[0]
    if wanted not in fastest_first:
        raise InputError(f"QAP_MPI_SIMD={wanted}: this processor has the vector paths {', '.join(fastest_first)}")
    return wanted
