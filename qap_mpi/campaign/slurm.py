"""SLURM's commands, as far as campaigns need them. A job is its number, and `;CLUSTER` if sbatch names one."""

import os
import re
import shutil
import subprocess
import threading
from collections.abc import Collection, Sequence
from pathlib import Path

from qap_mpi.errors import InputError, RunError
from qap_mpi.parallel.launch import RANK_VARIABLE

_DEFAULT_ARRAY_SIZE = 1001
_PATIENCE_SECONDS = 120
_ENDED = {
    "BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"
}  # fmt: skip
# These would filter the queue, make sbatch wait for the job, or take errors out of its log.
_UNWANTED = re.compile(r"SQUEUE_|SBATCH_(WAIT|ERROR|ARRAY_INX)$")
# Within a job the other SLURM variables describe that job, and srun would take them for the new one's options.
_OF_THE_JOB = re.compile(r"SLURM_(?!CONF|JWT|CLUSTERS|MPI_TYPE)|SLURMD_|SRUN_")
_NO_ROOM = re.compile(r"sleeping and retrying|Resource temporarily unavailable")
_SUBMIT_LIMIT = re.compile(r"\w*SubmitJob\w*")


class QueueFull(RunError):
    """The message names the limit."""


def available() -> bool:
    return shutil.which("sbatch") is not None


def sbatch_variables() -> list[str]:
    return sorted(name for name in os.environ if name.startswith("SBATCH_") and not _UNWANTED.match(name))


def _environment(command: str) -> dict[str, str]:
    dropped = [_UNWANTED, RANK_VARIABLE, *([_OF_THE_JOB] if "SLURM_JOB_ID" in os.environ else [])]
    kept = {name: value for name, value in os.environ.items() if not any(names.match(name) for names in dropped)}
    if command != "sbatch":
        kept.pop("SLURM_CLUSTERS", None)
    return kept


def _call(*command: str, folder: Path | None = None, patience: float = _PATIENCE_SECONDS) -> str:
    try:
        process = subprocess.Popen(
            command, cwd=folder, env=_environment(command[0]), text=True, errors="replace",
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        )  # fmt: skip
    except FileNotFoundError:
        raise InputError(f"{command[0]} is not on the PATH; without SLURM, use `campaign run`") from None
    timer, lines = threading.Timer(patience, process.kill), []
    timer.daemon = True
    timer.start()
    with process:
        for line in process.stdout or ():
            lines.append(line)
            if _NO_ROOM.search(line):
                process.kill()  # sbatch would go on trying for two minutes
                break
    late, said = timer.finished.is_set(), "".join(lines)
    timer.cancel()
    if process.returncode == 0:
        return said
    if command[0] == "sbatch" and _NO_ROOM.search(said):
        raise QueueFull("the cluster holds as many jobs as its MaxJobCount allows")
    if command[0] == "sbatch" and (limit := _SUBMIT_LIMIT.search(said)):
        raise QueueFull(f"you have as many jobs as MaxSubmitJobs or its like allows ({limit[0]})")
    if late:
        raise RunError(f"{command[0]} did not answer within {patience:g} s")
    raise RunError(f"{command[0]} failed: {' '.join(said.split())}")


def largest_array(options: Sequence[str], must_know: bool) -> int:
    """The number of tasks that one array may have, on every cluster that sbatch may choose with these options."""
    named = re.findall(r"(?:^| )(?:-M ?|--clusters?[= ])(\S+)", " ".join(options))
    clusters = named[-1] if named else os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS") or ""
    try:
        configuration = "".join(
            _call("scontrol", *_on(cluster), "show", "config", patience=_PATIENCE_SECONDS if must_know else 2)
            for cluster in ("" if clusters == "all" else clusters).split(",")
        )
    except (InputError, RunError):
        if must_know:
            raise
        configuration = ""
    limits = re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", configuration)
    size = min(map(int, limits), default=_DEFAULT_ARRAY_SIZE)
    if size == 0:
        raise RunError("this cluster allows no job arrays (MaxArraySize = 0); use `campaign run` in a batch job")
    return size


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def submit(script: Path, options: Sequence[str], first_task: int, after: str | None) -> str:
    """From the script's folder, where the logs then go. On the command line, options outrank SBATCH_* variables."""
    number, _, cluster = (after or "").partition(";")
    order = [f"--dependency=afterany:{number}", *_on(cluster)] if after else []
    said = _call("sbatch", "--parsable", *options, *order, script.name, str(first_task), folder=script.parent)
    if (job := re.search(r"^(?:Submitted batch job )?(\d+(?:;\S+)?)$", said, re.M)) is None:
        raise RunError(f"sbatch named no job: {' '.join(said.split())}")
    return job[1]


def limit_met(script: Path, options: Sequence[str]) -> QueueFull | None:
    """Without submitting. Any other objection is left for the submission, which may well be accepted."""
    try:
        _call("sbatch", "--test-only", *options, script.name, folder=script.parent)
    except RunError as error:
        return error if isinstance(error, QueueFull) else None
    return None


def in_queue(jobs: Collection[str], users: Collection[int]) -> set[tuple[str, int]]:
    """(job, index) of these users' array tasks that have not ended, on the clusters of these jobs."""
    found = set()
    query = ["--noheader", "--all", "--array", "--states=all", f"--user={','.join(map(str, users))}"]
    for cluster in {job.partition(";")[2] for job in jobs}:
        listing = _call("squeue", *(_on(cluster) or ["--federation"]), *query, "--format=%F %K %T")
        for number, index, state in re.findall(r"^(\d+) (\d+) (\w+)$", listing, re.M):
            if state not in _ENDED:
                found.add((f"{number};{cluster}" if cluster else number, int(index)))
    return found
