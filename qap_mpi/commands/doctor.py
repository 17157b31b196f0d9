"""The doctor command. It loads the MPI library but never initialises it."""

import platform
import shutil
import subprocess
from argparse import Namespace
from importlib import metadata

import qap_mpi
from qap_mpi import _kernel
from qap_mpi.commands.common import print_json
from qap_mpi.errors import InputError
from qap_mpi.io.loading import cache
from qap_mpi.labelled import catalogue
from qap_mpi.parallel import launch, mpi
from qap_mpi.search.vectors import vector_path
from qap_mpi.text import facts
from qap_mpi.version import commit


def main(arguments: Namespace) -> int:
    advice, library, launcher = [], None, shutil.which("mpirun")
    try:
        library = mpi.library_version()
    except InputError as error:
        advice.append(f"single runs work, but {error}")
    if library and not launcher:
        own = launch.default_mpirun()
        advice.append("mpirun is not on the PATH" + (f"; use {own}" if own != "mpirun" else ""))
    elif library and launcher and _is_open_mpi(launcher) != library.startswith("Open MPI"):
        advice.append(f"{launcher} belongs to another MPI than {library}; use the library's own mpirun")
    total = len(catalogue.qaplib())
    present = total - len(cache.missing(catalogue.qaplib()))
    if present < total:
        advice.append("run `python -m qap_mpi fetch` where there is a network, to fill the cache")
    found = {
        "qap_mpi": qap_mpi.__version__,
        "commit": commit(),
        "python": platform.python_version(),
        **{package: _version(package) for package in ("numpy", "h5py", "mpi4py", "matplotlib")},
        "mpi_library": library,
        "mpirun": launcher,
        "started_by": launch.detect().launcher,
        "sbatch": shutil.which("sbatch"),
        "vector_path": vector_path(),
        "vector_paths": _kernel.vector_paths(),
        "cache": str(cache.folder()),
        "cached_instances": present,
    }
    if arguments.json:
        print_json(found | {"advice": advice})
    else:
        found |= {"vector_paths": ", ".join(_kernel.vector_paths()), "cached_instances": f"{present} of {total}"}
        print(facts({key.replace("_", " ").replace("qap mpi", "qap_mpi"): found[key] or "none" for key in found}))
        for line in advice:
            print(f"advice: {line}")
    return 0


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _is_open_mpi(launcher: str) -> bool:
    try:
        said = subprocess.run([launcher, "--version"], capture_output=True, text=True, timeout=10).stdout
    except (OSError, subprocess.SubprocessError):
        return False
    return "Open MPI" in said or "OpenRTE" in said
