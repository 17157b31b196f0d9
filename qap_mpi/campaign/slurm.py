"""Calls to sbatch, squeue and scontrol, as far as campaigns need them.

A job is written as `sbatch --parsable` writes it: its number, followed by `;CLUSTER` if sbatch names a cluster.
"""

import os
import re
import shutil
import subprocess
import threading
from collections.abc import Collection, Sequence
from pathlib import Path

from qap_mpi.errors import InputError, RunError
from qap_mpi.parallel.launch import RANK_VARIABLE

_DEFAULT_ARRAY_SIZE = 1001  # SLURM's default MaxArraySize
_WAIT_SECONDS = 120  # a busy controller can be this slow
_SHORT_WAIT_SECONDS = 2  # for an answer that one can do without

_ENDED_STATES = {
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
}

# These variables would filter the queue, make sbatch wait for the job, or take errors out of its log.
_HARMFUL_VARIABLE = re.compile(r"SQUEUE_|SBATCH_(WAIT|ERROR|ARRAY_INX)$")
# Within a job these describe that job, and srun would take them for the new one's options.
_VARIABLE_OF_A_JOB = re.compile(r"SLURM_(?!CONF|JWT|CLUSTERS|MPI_TYPE)|SLURMD_|SRUN_")

# What sbatch says at MaxJobCount (src/sbatch/sbatch.c and src/common/slurm_errno.c).
_CLUSTER_IS_FULL = re.compile(
    "sleeping and retrying"  # to a submission, in every version
    "|Resource temporarily unavailable"  # to --test-only, as in 22.05
    "|MaxJobCount limit reached"  # to --test-only, as in 26.05
)
# The limits of a user, an account or a QOS, such as AssocMaxSubmitJobLimit (src/common/job_state_reason.c).
_SUBMIT_LIMIT = re.compile(r"\w*SubmitJob\w*")


class QueueFull(RunError):
    """SLURM takes no more jobs for now. The message names the limit."""


def available() -> bool:
    """Return whether this machine can submit to SLURM."""
    return shutil.which("sbatch") is not None


def sbatch_variables() -> list[str]:
    """Return the names of the user's SBATCH_* variables that reach sbatch."""
    names = [name for name in os.environ if name.startswith("SBATCH_")]
    return sorted(name for name in names if not _HARMFUL_VARIABLE.match(name))


def largest_array(options: Sequence[str], must_know: bool) -> int:
    """Return how many tasks one array may have, on every cluster that sbatch may choose with these options.

    Unless `must_know` is true, SLURM's default is returned when there is no prompt answer.
    """
    wait_seconds = _WAIT_SECONDS if must_know else _SHORT_WAIT_SECONDS
    limits = []
    try:
        for cluster in _chosen_clusters(options):
            configuration = _call("scontrol", *_on_cluster(cluster), "show", "config", wait_seconds=wait_seconds)
            limits += re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", configuration)
    except (InputError, RunError):
        if must_know:
            raise
        return _DEFAULT_ARRAY_SIZE
    size = min(map(int, limits), default=_DEFAULT_ARRAY_SIZE)
    if size == 0:
        raise RunError("this cluster allows no job arrays (MaxArraySize = 0); use `campaign run` in a batch job")
    return size


def submit(script: Path, options: Sequence[str], first_task: int, after: str | None) -> str:
    """Submit the script with `first_task` as its argument, to start when the job `after` has ended. Return its job.

    sbatch runs in the script's folder, where the logs then go. The options are given on its command line, where they
    outrank SBATCH_* variables.
    """
    command = ["sbatch", "--parsable", *options]
    if after is not None:
        command += [f"--dependency=afterany:{job_number(after)}", *_on_cluster(_cluster_of(after))]
    output = _call(*command, script.name, str(first_task), folder=script.parent)
    job = re.search(r"^(?:Submitted batch job )?(\d+(?:;\S+)?)$", output, re.M)
    if job is None:
        raise RunError(f"sbatch named no job: {_on_one_line(output)}")
    return job[1]


def limit_met(script: Path, options: Sequence[str]) -> QueueFull | None:
    """Return the limit on the number of jobs that this submission would meet, if any. Nothing is submitted."""
    try:
        _call("sbatch", "--test-only", *options, script.name, folder=script.parent)
    except QueueFull as limit:
        return limit
    except RunError:
        pass  # --test-only also objects to jobs that would be accepted, such as those for nodes that are down
    return None


def in_queue(jobs: Collection[str], users: Collection[int]) -> set[tuple[str, int]]:
    """Return the job and the index of each of these users' array tasks that has not ended, on these jobs' clusters."""
    user_list = ",".join(map(str, users))
    query = ["--noheader", "--all", "--array", "--states=all", f"--user={user_list}", "--format=%F %K %T"]
    found = set()
    for cluster in {_cluster_of(job) for job in jobs}:
        where = _on_cluster(cluster) or ["--federation"]
        listing = _call("squeue", *where, *query)
        for number, index, state in re.findall(r"^(\d+) (\d+) (\w+)$", listing, re.M):
            if state not in _ENDED_STATES:
                job = f"{number};{cluster}" if cluster else number
                found.add((job, int(index)))
    return found


def job_number(job: str) -> str:
    """Return a job's number, without its cluster."""
    return job.partition(";")[0]


def _cluster_of(job: str) -> str:
    """Return the name of a job's cluster, which is empty for the local one."""
    return job.partition(";")[2]


def _on_cluster(cluster: str) -> list[str]:
    """Return the options that direct a command to this cluster."""
    if not cluster:
        return []
    return [f"--clusters={cluster}"]


def _chosen_clusters(options: Sequence[str]) -> list[str]:
    """Return the clusters that sbatch's options or variables name. An empty name is the local cluster."""
    in_options = re.findall(r"(?:^| )(?:-M ?|--clusters?[= ])(\S+)", " ".join(options))
    if in_options:
        names = in_options[-1]
    else:
        names = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS") or ""
    if names == "all":
        return [""]  # scontrol takes only one cluster, so the local one stands for all
    return names.split(",")


def _call(program: str, *arguments: str, folder: Path | None = None, wait_seconds: float = _WAIT_SECONDS) -> str:
    """Run one of SLURM's programs, and return its output and its errors as one text."""
    try:
        process = subprocess.Popen(
            [program, *arguments],
            cwd=folder,
            env=_environment(program),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except FileNotFoundError:
        raise InputError(f"{program} is not on the PATH; without SLURM, use `campaign run`") from None

    timer = threading.Timer(wait_seconds, process.kill)
    timer.daemon = True
    timer.start()
    output = _read_output(process)
    has_timed_out = timer.finished.is_set()
    timer.cancel()

    if process.returncode == 0:
        return output
    if program == "sbatch":
        _raise_if_queue_is_full(output)
    if has_timed_out:
        raise RunError(f"{program} did not answer within {wait_seconds:g} s")
    raise RunError(f"{program} failed: {_on_one_line(output)}")


def _read_output(process: "subprocess.Popen[str]") -> str:
    """Return the output once the process has ended. On a full cluster end it, or sbatch would retry for two minutes."""
    assert process.stdout is not None
    lines = []
    with process:
        for line in process.stdout:
            lines.append(line)
            if _CLUSTER_IS_FULL.search(line):
                process.kill()
                break
    return "".join(lines)


def _raise_if_queue_is_full(output: str) -> None:
    """Raise QueueFull if sbatch has named a limit on the number of jobs."""
    if _CLUSTER_IS_FULL.search(output):
        raise QueueFull("the cluster holds as many jobs as its MaxJobCount allows")
    limit = _SUBMIT_LIMIT.search(output)
    if limit is not None:
        raise QueueFull(f"you have as many jobs as MaxSubmitJobs or its like allows ({limit[0]})")


def _environment(program: str) -> dict[str, str]:
    """Return this process's environment, without the variables that would mislead the program or the new job."""
    dropped = [_HARMFUL_VARIABLE, RANK_VARIABLE]
    if "SLURM_JOB_ID" in os.environ:
        dropped.append(_VARIABLE_OF_A_JOB)
    environment = {}
    for name, value in os.environ.items():
        if not any(pattern.match(name) for pattern in dropped):
            environment[name] = value
    if program != "sbatch":
        environment.pop("SLURM_CLUSTERS", None)  # the others are told their cluster by an option
    return environment


def _on_one_line(text: str) -> str:
    return " ".join(text.split())
