"""Runs the command line, and appends to a log what dividing a problem cost this rank. It wraps two internal methods.

Usage: team_traffic.py LOG ARGUMENT...
"""

import json
import sys
import time
from typing import Any

from qap_mpi.commands.main import main
from qap_mpi.parallel.mpi import MpiWorld
from qap_mpi.search.engine.team import Team, _Hop

hop = Team._hop
send = MpiWorld.send
record = {"bytes_sent": 0, "waiting_seconds": 0.0}


def timed_hop(*arguments: Any, **keywords: Any) -> Any:
    began = time.perf_counter()
    received = hop(*arguments, **keywords)
    record["waiting_seconds"] += time.perf_counter() - began
    return received


def counted_send(world: MpiWorld, message: object, receiver: int) -> None:
    if isinstance(message, _Hop):
        record["bytes_sent"] += sum(len(part) for part in message if isinstance(part, bytes))
    send(world, message, receiver)


if __name__ == "__main__":
    Team._hop = timed_hop
    MpiWorld.send = counted_send
    status = main(sys.argv[2:])
    with open(sys.argv[1], "a") as log:
        print(json.dumps(record), file=log)
    sys.exit(status)
