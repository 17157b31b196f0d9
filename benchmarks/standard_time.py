"""The standard second, which lets figures from machines of different speeds be compared."""

import sys
from functools import cache
from statistics import median

from benchmarks.commands import NO_MPI, run_command
from benchmarks.options import in_parallel

# The definition: so many iterations of `grasp` on sko100a take one standard second.
_ITERATIONS_IN_A_STANDARD_SECOND = 1580
_MEASUREMENTS_FOR_A_JOB = 3


@cache
def standard_second(release: str | None, jobs: int) -> float:
    """Return the length of a standard second on this machine, while so many runs share it.

    It is measured with the other installation if there is one, so that a change to our own `grasp` cannot move it.
    """
    calls = [(release or sys.executable,)] * _MEASUREMENTS_FOR_A_JOB * jobs
    rate = median(in_parallel(jobs, _grasp_rate, calls))
    seconds = _ITERATIONS_IN_A_STANDARD_SECOND / rate
    print(f"{rate:.0f} grasp iterations a second, so a second below is {seconds:.2f} s here")
    return seconds


def _grasp_rate(python: str) -> float:
    answer = run_command(NO_MPI, "sko100a", "--method", "grasp", "--time", 2, python=python).answer
    return answer["iterations"] / answer["seconds"]
