"""The table solutions/bounds.csv: lower bounds on the large grids of QAPLIB, each from a checked certificate."""

import csv
import json
import shlex
import subprocess
import tempfile
from pathlib import Path

from benchmarks.commands import command_of
from benchmarks.instances import load
from benchmarks.options import Options, in_parallel
from benchmarks.tables import show

_TABLE = Path(__file__).resolve().parents[1] / "solutions" / "bounds.csv"
# For each instance, the seconds after which its bound gains little more.
_SECONDS = {
    "sko56": 30,
    "sko64": 40,
    "sko72": 60,
    "sko81": 90,
    "sko90": 120,
    **{f"sko100{letter}": 150 for letter in "abcdef"},
    "wil100": 150,
}


def certified_bounds(options: Options) -> None:
    """Bound each instance, check the certificate, and write the table anew."""
    rows = in_parallel(options.jobs, _row_of, [(name, options.seconds or _SECONDS[name]) for name in _SECONDS])
    with _TABLE.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    show(list(rows[0])[:-1], [list(row.values())[:-1] for row in rows])


def _row_of(name: str, seconds: float) -> dict[str, object]:
    instance = load(name)
    certificate = f"{name}.h5"
    arguments = ["bound", name, "--time", f"{seconds:g}", "--certificate", certificate]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*command_of(), *arguments], cwd=folder, check=True, capture_output=True)
        verify = [*command_of(), "verify", name, certificate, "--json"]
        checked = json.loads(subprocess.run(verify, cwd=folder, check=True, capture_output=True).stdout)
        megabytes = Path(folder, certificate).stat().st_size / 1e6
    row = {
        "instance": name,
        "ours": checked["bound"],
        "published": instance.lower_bound,
        "best_known": instance.best_known,
        "percent": f"{100 * (1 - checked['bound'] / instance.best_known):.2f}",
        "megabytes": f"{megabytes:.1f}",
        "command": shlex.join(["qap-mpi", *arguments]),
    }
    print(row, flush=True)
    return row
