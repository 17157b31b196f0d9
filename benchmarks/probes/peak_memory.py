"""Runs the command line, and appends the peak memory of rank 0 to a log. It needs Linux.

Usage: peak_memory.py LOG ARGUMENT...
"""

import json
import re
import sys
from pathlib import Path

from qap_mpi.commands.main import main
from qap_mpi.parallel import launch

if __name__ == "__main__":
    status = main(sys.argv[2:])
    if launch.detect().rank == 0:
        kibibytes = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
        with open(sys.argv[1], "a") as log:
            print(json.dumps({"megabytes": kibibytes * 1024 / 1e6}), file=log)
    sys.exit(status)
