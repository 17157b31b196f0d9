"""What the environment says about how this process was started. Imports nothing heavy and never starts MPI."""

import os
import re
import sys
from typing import NamedTuple

# (size, rank), the MPI launchers before SLURM's: mpirun inside a job step inherits the step's variables.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", "Open MPI's mpirun"),
    ("PMI_SIZE", "PMI_RANK", "a PMI launcher (MPICH's mpirun, or srun --mpi=pmi2)"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK", "MVAPICH's launcher"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "srun"),
    ("", "PMIX_RANK", "a PMIx launcher"),
    ("", "PMI_RANK", "a PMI launcher"),
    ("", "PMI_ID", "a PMI launcher"),
    ("", "PALS_RANKID", "Cray's launcher"),
)
# What a launcher tells one process of one run, unlike the settings that a user gives to all.
RANK_VARIABLE = re.compile(r"PMI_(?!FANOUT|TIME)|PMIX_(?!MCA_)|OMPI_COMM_|MV2_COMM_|PALS_RANKID|SLURM_STEP_NUM_TASKS")


class Launch(NamedTuple):
    launcher: str | None
    size: int | None  # None if the launcher does not say
    rank: int


def detect() -> Launch:
    if os.environ.get("QAP_MPI_SINGLE", "0") in ("", "0"):
        stale = stale_variables()
        for size_variable, rank_variable, launcher in _LAUNCHERS:
            size, rank = _number(size_variable), _number(rank_variable)
            if (size_variable or rank_variable) not in stale and (size if size_variable else rank) is not None:
                return Launch(launcher, size, rank or 0)
    return Launch(None, 1, 0)


def stale_variables() -> set[str]:
    """Those that were meant for another process: an interactive shell, or the one from which a job was submitted."""
    ours = {name: value for name, value in os.environ.items() if RANK_VARIABLE.match(name)}
    shell = _shell() if ours else None
    handed_down = _environment(shell) if shell else {}
    stale = {name for name, value in ours.items() if handed_down.get(name) == value}
    pmi = {name for name in ours if name.startswith("PMI_")}
    if "PMI_FD" in ours and pmi_socket() not in (None, pmi_socket(shell) if shell and shell != "self" else None):
        stale -= pmi
    elif _is_of_another_step("PMI_JOBID", ""):
        stale |= pmi
    if _is_of_another_step("PMIX_NAMESPACE", "slurm.pmix."):
        stale |= {name for name in ours if name.startswith("PMIX_")}
    return stale


def pmi_socket(process: str = "self") -> str | None:
    """The process's connection to a PMI launcher, if it is open."""
    try:
        link = os.readlink(f"/proc/{process}/fd/{os.environ['PMI_FD']}")
    except OSError:
        return None
    return link if link.startswith("socket:") else None


def _is_of_another_step(variable: str, prefix: str) -> bool:
    step = re.fullmatch(re.escape(prefix) + r"(\d+)\.(\d+)", os.environ.get(variable, ""))
    return step is not None and step.groups() != (os.environ.get("SLURM_JOB_ID"), os.environ.get("SLURM_STEP_ID"))


def _shell() -> str | None:
    """SLURM's task, if it is a batch script or an interactive shell, which runs each command once and not as ranks."""
    task = os.environ.get("SLURM_TASK_PID", "")
    try:
        with open(f"/proc/{int(task)}/cmdline", "rb") as command:
            is_script = b"/slurm_script\0" in command.read()
        on_terminal = os.readlink(f"/proc/{task}/fd/0").startswith("/dev/pts/")
        return task if is_script or (on_terminal and os.getpgid(int(task)) != os.getpgrp()) else None
    except (OSError, ValueError):  # as in a container: the variables are all that there is to go by
        return "self" if "SLURM_PTY_PORT" in os.environ and not _number("SLURM_PROCID") else None


def _environment(process: str) -> dict[str, str]:
    if process == "self":
        return {name: value for name, value in os.environ.items() if name.startswith("SLURM_")}
    try:
        with open(f"/proc/{process}/environ", "rb") as file:
            return dict(entry.partition("=")[::2] for entry in os.fsdecode(file.read()).split("\0"))
    except OSError:
        return {}


def default_mpirun() -> str:
    """The one installed beside this Python, whose library mpi4py prefers, or else the PATH's."""
    own = os.path.join(os.path.dirname(sys.executable), "mpirun")
    return own if os.path.exists(own) else "mpirun"


def _number(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else None
