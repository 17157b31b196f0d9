"""Runs the command line, and appends to a log what cooperation cost this rank. It wraps two internal methods.

Usage: gossip_traffic.py LOG ARGUMENT...
"""

import json
import pickle
import resource
import sys
import time
from typing import Any, NamedTuple

from qap_mpi.commands.main import main
from qap_mpi.parallel.gossip import Gossip
from qap_mpi.parallel.mpi import MpiWorld


class Sent(NamedTuple):
    """A message of findings. Its size is measured after the run, so that this takes none of the run's time."""

    message: object
    receiver: int
    processor_time: float


meet = Gossip.meet
send = MpiWorld.send
meeting_seconds: list[float] = []
sent: list[Sent] = []


def timed_meet(*arguments: Any, **keywords: Any) -> None:
    began = time.perf_counter()
    meet(*arguments, **keywords)
    meeting_seconds.append(time.perf_counter() - began)


def recorded_send(world: MpiWorld, message: object, receiver: int) -> None:
    # Findings travel as plain tuples. Every other message has a class of its own.
    if type(message) is tuple:
        sent.append(Sent(message, receiver, time.process_time()))
    send(world, message, receiver)


if __name__ == "__main__":
    Gossip.meet = timed_meet
    MpiWorld.send = recorded_send
    status = main(sys.argv[2:])
    record = {
        "meeting_seconds": sum(meeting_seconds),
        "message_rate": len(sent) / (sent[-1].processor_time - sent[0].processor_time),
        "largest_bytes": max(len(pickle.dumps(each.message)) for each in sent),
        "receivers": len({each.receiver for each in sent}),
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
    }
    with open(sys.argv[1], "a") as log:
        print(json.dumps(record), file=log)
    sys.exit(status)
