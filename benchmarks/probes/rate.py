"""Prints the steps a second of one search. It uses only the public interface, so any installation can run it.

Usage: rate.py grasp|tabu|rounded INSTANCE
"""

import sys

import qap_mpi

# Tabu search has the exact delta matrix under `grasp`, and that of 16 bits under `auto`.
METHOD_OF_TABU_SEARCH = {"tabu": "grasp", "rounded": "auto"}


def rate(search: str, name: str) -> float:
    """Return GRASP's iterations, or tabu search's moves, in a second."""
    if search == "grasp":
        result = qap_mpi.solve(name, method="grasp", time=2, target="none")
        return result.iterations / result.seconds
    result = qap_mpi.solve(name, method=METHOD_OF_TABU_SEARCH[search], local_search="tabu", time=1, target="none")
    return result.trials[0].ranks["moves"].sum() / result.seconds


if __name__ == "__main__":
    print(rate(*sys.argv[1:]))
