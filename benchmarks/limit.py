"""How close a move of tabu search comes to what the processor's vector units allow."""

import math
import os
import subprocess
import tempfile
from typing import NamedTuple

from benchmarks import speed
from benchmarks.commands import PROBES
from benchmarks.options import Options
from benchmarks.tables import show
from qap_mpi.search.engine.vectors import vector_path


class Vectors(NamedTuple):
    """The vectors of one instruction set."""

    lanes: int  # of 32 bits
    register: str


_VECTORS = {"avx512": Vectors(16, "zmm"), "avx2": Vectors(8, "ymm")}
_REPEATS = 11


def operations_per_move(n: int, lanes: int) -> int:
    """Return the least number of vector operations in one move.

    Each vector of the delta matrix, which is a triangle, takes four. Each vector of the matrix of bytes, which has
    four entries in a lane, takes three.
    """
    vectors_of_deltas = sum(n - 1 - first for first in range(0, n - 1, lanes))
    vectors_of_bytes = math.ceil(n / 4) * math.ceil(n / lanes)
    return 4 * vectors_of_deltas + 3 * vectors_of_bytes


def inner_loop(options: Options) -> None:
    """Show the moves a second beside those at the processor's peak rate of vector operations."""
    vectors = _VECTORS.get(vector_path())
    if vectors is None:
        print("the probe is written for x86-64")
        return

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        probe = f"{folder}/peak"
        compiler = os.environ.get("CC", "cc")
        register = f'-DREGISTER="%%{vectors.register}"'
        subprocess.run([compiler, "-O2", register, PROBES / "peak.c", "-o", probe], check=True)
        for n in (40, 60, 100):
            peak = 0.0
            rate = 0.0
            for _ in range(_REPEATS):
                peak = max(peak, float(subprocess.check_output(probe)))
                rate = max(rate, speed.rate("tabu", f"tai{n}a"))
            limit = peak / operations_per_move(n, vectors.lanes)
            rows.append([f"tai{n}a", f"{peak / 1e9:.2f}", f"{limit:,.0f}", f"{rate:,.0f}", f"{rate / limit:.0%}"])
    show(["", "vector operations/ns", "moves/s at that rate", "measured", "share"], rows)
