"""Runs the command line, and prints last how long rank 0 searched. It wraps one internal method.

The time in which the search polls for messages does not count. Unlike a count of iterations, the share that is left
does not drift with the machine's speed.

Usage: search_time.py ARGUMENT...
"""

import sys
import time
from collections.abc import Callable

from qap_mpi.commands.main import main
from qap_mpi.parallel import launch
from qap_mpi.search.searcher import Searcher

run = Searcher.run
seconds = {"running": 0.0, "polling": 0.0}


def timed_run(searcher: Searcher, poll: Callable[[], bool]) -> str:
    def timed_poll() -> bool:
        began = time.perf_counter()
        should_stop = poll()
        seconds["polling"] += time.perf_counter() - began
        return should_stop

    began = time.perf_counter()
    reason = run(searcher, timed_poll)
    seconds["running"] += time.perf_counter() - began
    return reason


if __name__ == "__main__":
    is_rank_0 = launch.detect().rank == 0
    Searcher.run = timed_run
    status = main(sys.argv[1:])
    if is_rank_0:
        print(seconds["running"] - seconds["polling"])
    sys.exit(status)
