"""Finds out from the environment how this process was started. It imports nothing heavy and never starts MPI.

A launcher tells each process its rank through environment variables. But variables are inherited: a command typed into
`srun --pty bash`, or a job submitted from there, has those that were meant for the shell. They are called stale here.
"""

import os
import re
import sys
import time
from typing import NamedTuple, NoReturn


class Launch(NamedTuple):
    """How this process was started."""

    launcher: str | None  # in words, for messages; None if there is no launcher
    size: int | None  # the number of processes; None if the launcher does not say
    rank: int


class _Launcher(NamedTuple):
    """A kind of launcher, and the variables that it sets."""

    name: str
    size_variable: str | None
    rank_variable: str


# MPI's own launchers come before srun, since mpirun inside a job step inherits the step's variables.
_LAUNCHERS = (
    _Launcher("Open MPI's mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    _Launcher("a PMI launcher (MPICH's mpirun, or srun --mpi=pmi2)", "PMI_SIZE", "PMI_RANK"),
    _Launcher("MVAPICH's launcher", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    _Launcher("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    _Launcher("a PMIx launcher", None, "PMIX_RANK"),
    _Launcher("a PMI launcher", None, "PMI_RANK"),
    _Launcher("a PMI launcher", None, "PMI_ID"),
    _Launcher("Cray's launcher", None, "PALS_RANKID"),
)

# The variables that a launcher sets for one process of one run. Users' settings, such as PMIX_MCA_*, are left out.
RANK_VARIABLE = re.compile(r"PMI_(?!FANOUT|TIME)|PMIX_(?!MCA_)|OMPI_COMM_|MV2_COMM_|PALS_RANKID|SLURM_STEP_NUM_TASKS")

_THIS_PROCESS = "self"  # as /proc names it
# A launcher passes on what a rank has printed, but may drop that when the job is aborted.
SECONDS_FOR_OUTPUT = 0.1


def detect() -> Launch:
    """Return how this process was started. With QAP_MPI_SINGLE set, it counts as started alone."""
    alone = Launch(None, 1, 0)
    if os.environ.get("QAP_MPI_SINGLE", "0") not in ("", "0"):
        return alone

    stale = stale_variables()
    for launcher in _LAUNCHERS:
        telling_variable = launcher.size_variable or launcher.rank_variable
        if telling_variable in stale or _number(telling_variable) is None:
            continue
        size = None
        if launcher.size_variable is not None:
            size = _number(launcher.size_variable)
        return Launch(launcher.name, size, _number(launcher.rank_variable) or 0)
    return alone


def stale_variables() -> set[str]:
    """Return the names of the launcher's variables that were meant for another process."""
    names = {name for name in os.environ if RANK_VARIABLE.match(name)}
    if not names:
        return set()

    # What SLURM's shell already had was not set for this process.
    shell = _slurm_shell()
    of_shell = _environment_of(shell)
    stale = {name for name in names if of_shell.get(name) == os.environ[name]}

    # A launcher that the shell has started may well set the same values again, but it opens a new connection.
    of_pmi = {name for name in names if name.startswith("PMI_")}
    if _has_own_pmi_socket(shell):
        stale -= of_pmi
    elif _names_another_step("PMI_JOBID", prefix=""):
        stale |= of_pmi

    if _names_another_step("PMIX_NAMESPACE", prefix="slurm.pmix."):
        stale |= {name for name in names if name.startswith("PMIX_")}
    return stale


def pmi_socket(process: str = _THIS_PROCESS) -> str | None:
    """Return the identity of the process's connection to a PMI launcher, or None if that is not open."""
    try:
        link = os.readlink(f"/proc/{process}/fd/{os.environ['PMI_FD']}")
    except OSError:
        return None
    if not link.startswith("socket:"):
        return None
    return link


def can_end_job() -> bool:
    """Return whether `end_job` ends the launcher's other processes too."""
    return "OMPI_COMM_WORLD_SIZE" in os.environ or _is_under_hydra()


def end_job(status: int) -> NoReturn:
    """End this process with an error, and the launcher's others, before MPI has been started.

    Open MPI's mpirun ends them when any exits with an error. Hydra must be told, in the words of PMI-1.
    """
    if _is_under_hydra():
        time.sleep(SECONDS_FOR_OUTPUT)
        os.write(int(os.environ["PMI_FD"]), f"cmd=abort exitcode={status}\n".encode())
    sys.exit(status)


def _is_under_hydra() -> bool:
    """Return whether this process has a connection to the mpirun of MPICH or of Intel MPI."""
    return "MPI_LOCALNRANKS" in os.environ and "PMI_FD" in os.environ and pmi_socket() is not None


def default_mpirun() -> str:
    """Return the mpirun that is installed beside this Python, whose library mpi4py prefers; or else the PATH's."""
    beside_python = os.path.join(os.path.dirname(sys.executable), "mpirun")
    if os.path.exists(beside_python):
        return beside_python
    return "mpirun"


def _has_own_pmi_socket(shell: str | None) -> bool:
    """Return whether this process has a connection to a PMI launcher that is not also the shell's."""
    if "PMI_FD" not in os.environ:
        return False
    own_socket = pmi_socket()
    if own_socket is None:
        return False
    if shell is None or shell == _THIS_PROCESS:
        return True
    return own_socket != pmi_socket(shell)


def _names_another_step(variable: str, prefix: str) -> bool:
    """Return whether the variable holds a SLURM step, as JOB.STEP after the prefix, other than the current one."""
    named = re.fullmatch(re.escape(prefix) + r"(\d+)\.(\d+)", os.environ.get(variable, ""))
    current = (os.environ.get("SLURM_JOB_ID"), os.environ.get("SLURM_STEP_ID"))
    return named is not None and named.groups() != current


def _slurm_shell() -> str | None:
    """Return the process of SLURM's task if it is a batch script or an interactive shell, and otherwise None.

    Such a shell runs each command once, however many tasks the job has. Where the task cannot be seen, as in a
    container, this process stands in for an interactive shell.
    """
    task = os.environ.get("SLURM_TASK_PID", "")
    try:
        if _is_shell(int(task)):
            return task
    except (OSError, ValueError):
        has_terminal = "SLURM_PTY_PORT" in os.environ and not _number("SLURM_PROCID")
        if has_terminal:
            return _THIS_PROCESS
    return None


def _is_shell(pid: int) -> bool:
    """Return whether the process is a batch script or an interactive shell."""
    with open(f"/proc/{pid}/cmdline", "rb") as command_line:
        is_batch_script = b"/slurm_script\0" in command_line.read()
    reads_terminal = os.readlink(f"/proc/{pid}/fd/0").startswith("/dev/pts/")
    # An interactive shell gives each command a process group of its own, which a wrapper script does not.
    return is_batch_script or (reads_terminal and os.getpgid(pid) != os.getpgrp())


def _environment_of(shell: str | None) -> dict[str, str]:
    """Return the variables with which the shell was started, as far as they are known."""
    if shell is None:
        return {}
    if shell == _THIS_PROCESS:
        return {name: value for name, value in os.environ.items() if name.startswith("SLURM_")}
    try:
        with open(f"/proc/{shell}/environ", "rb") as file:
            entries = os.fsdecode(file.read()).split("\0")
    except OSError:
        return {}
    environment = {}
    for entry in entries:
        name, _, value = entry.partition("=")
        environment[name] = value
    return environment


def _number(variable: str) -> int | None:
    """Return the variable's value if it is a whole number, and otherwise None."""
    text = os.environ.get(variable, "")
    if not text.isdecimal():
        return None
    return int(text)
