"""The command line with one fault, for tests that start it under a launcher.

    python sabotage.py RANK WHERE CALL FAULT ARGUMENTS...

The fault strikes that rank at the CALL-th call of one of the package's functions. WHERE is the function's name as
FILE:NAME, or a number K for the K-th function from the start of MPI. FAULT is `error`, or the name of a signal. The
file `struck.json` then says where it was, and what the rank's best layout cost at the time.
"""

import gc
import json
import os
import signal
import sys
from collections import Counter
from pathlib import Path

import qap_mpi
from qap_mpi.commands.main import main
from qap_mpi.parallel import launch

PACKAGE = str(Path(qap_mpi.__file__).parent)


def best_cost_here():
    searchers = [each for each in gc.get_objects() if type(each).__name__ == "Searcher"]
    costs = [each.best_solution()[0] for each in searchers if hasattr(each, "method") and each.incumbent.exists]
    return costs[-1] if costs else None


def strike(name, fault):
    sys.setprofile(None)
    Path("struck.json").write_text(json.dumps({"function": name, "cost": best_cost_here()}))
    if fault == "error":
        raise MemoryError
    os.kill(os.getpid(), signal.Signals[fault])


def watch_calls(where, call, fault):
    calls = Counter()
    numbers = {}

    def on_event(frame, event, _):
        code = frame.f_code
        if event != "call" or not code.co_filename.startswith(PACKAGE) or code.co_name.startswith("<"):
            return
        name = f"{Path(code.co_filename).stem}:{code.co_name}"
        if not numbers and name != "mpi:join":
            return
        number = numbers.setdefault(code, str(len(numbers) + 1))
        calls[code] += 1
        if where in (name, number) and calls[code] == call:
            strike(name, fault)

    sys.setprofile(on_event)


if __name__ == "__main__":
    rank, where, call, fault, *arguments = sys.argv[1:]
    if launch.detect().rank == int(rank):
        watch_calls(where, int(call), fault)
    sys.exit(main(arguments))
