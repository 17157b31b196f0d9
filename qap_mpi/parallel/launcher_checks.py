"""Checks that the launcher and the MPI library can work together.

With the wrong launcher, a library either aborts in MPI_Init with a page of text from every process, or lets each
process run alone as rank 0 of 1. These checks turn both into one message.
"""

import os
from pathlib import Path

from qap_mpi.errors import LaunchError
from qap_mpi.parallel.launch import Launch, pmi_socket


def check_before_init(launch: Launch, vendor: str, library: str) -> None:
    """Raise a LaunchError if MPI_Init would fail under this launcher.

    `vendor` is the library's maker as mpi4py names it, and `library` its name and version for the message.
    """
    if _init_would_abort(launch, vendor):
        raise wrong_launcher(launch, library)
    if _pmi_connection_is_closed(launch):
        raise LaunchError(
            f"a program between {launch.launcher} and this one has closed the launcher's connection (PMI_FD). "
            "Start qap-mpi with exec, or with its files left open. For independent copies set QAP_MPI_SINGLE=1"
        )


def started_several(launch: Launch) -> bool:
    """Return whether the launcher is known to have started more than one process."""
    if launch.size is None:
        return launch.rank > 0
    return launch.size > 1


def wrong_launcher(launch: Launch, library: str) -> LaunchError:
    """Return the error for a launcher whose processes the library does not join into one job."""
    return LaunchError(
        f"{launch.launcher} started {launch.size or 'several'} copies, but with this MPI library "
        f"({library}) each would be rank 0 of 1. Launch with the library's own mpirun, or with "
        "srun --mpi=pmi2 (MPICH) or srun --mpi=pmix (Open MPI). For independent copies set QAP_MPI_SINGLE=1"
    )


def _init_would_abort(launch: Launch, vendor: str) -> bool:
    """Return whether this vendor's MPI_Init ends the process under this launcher."""
    by_open_mpi_mpirun = "OMPI_COMM_WORLD_SIZE" in os.environ
    if vendor == "MPICH":
        return by_open_mpi_mpirun
    if vendor != "Open MPI":
        return False
    if by_open_mpi_mpirun or "PMIX_RANK" in os.environ:
        return False

    # Without PMIx, Open MPI can join the tasks of a SLURM step only through one of SLURM's own PMI libraries.
    in_slurm_step = launch.launcher == "srun" or "SLURM_STEP_ID" in os.environ
    if not in_slurm_step:
        return False
    versions = _slurm_pmi_versions_of_open_mpi()
    if launch.launcher == "srun":
        # Plain srun starts no PMI-2 server, but always answers SLURM's PMI-1 library.
        return 1 not in versions
    return not versions


def _slurm_pmi_versions_of_open_mpi() -> set[int]:
    """Return which of SLURM's libraries, PMI-1 and PMI-2, the loaded Open MPI can use.

    Up to version 4, a site can build Open MPI `--with-pmi`. That gives it the components s1 and s2. Each is either a
    plug-in beside the library, or is part of the library, which then loads libpmi or libpmi2 with itself.
    """
    loaded = _loaded_files()
    library_folders = {path.parent for path in loaded if path.name.startswith("libmpi.")}
    versions = set()
    for version, slurm_library in ((1, "libpmi."), (2, "libpmi2.")):
        if any(path.name.startswith(slurm_library) for path in loaded):
            versions.add(version)
        for folder in library_folders:
            if any(folder.glob(f"openmpi*/**/mca_pmix_s{version}.so")):
                versions.add(version)
    return versions


def _loaded_files() -> set[Path]:
    """Return the files that are mapped into this process, its shared libraries among them."""
    lines = Path("/proc/self/maps").read_text().splitlines()
    return {Path(line.split(maxsplit=5)[-1]) for line in lines}


def _pmi_connection_is_closed(launch: Launch) -> bool:
    """Return whether the launcher has named a socket in PMI_FD that this process does not have."""
    if launch.launcher == "srun" or "PMI_FD" not in os.environ:
        return False
    can_tell = os.path.exists("/proc/self/fd")
    return can_tell and pmi_socket() is None
