"""The start of a run on rank 0: its lock, its plan, and its ledger, which is new or comes from the result file."""

import os
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from qap_mpi.errors import InputError
from qap_mpi.io.writers.atomic import check_writable, safe_name
from qap_mpi.io.writers.locks import claimed
from qap_mpi.parallel.environment import environment_of
from qap_mpi.parallel.job import Job, Output
from qap_mpi.parallel.ledger import Ledger
from qap_mpi.parallel.world import World
from qap_mpi.search.plan import Plan

if TYPE_CHECKING:
    from qap_mpi.parallel.certificate import CertificateFile

# The endings of files that other programs would expect to hold something else, with what writes that.
_OTHER_WRITERS = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"), "--csv writes the layout as a table"),
    **dict.fromkeys((".sln", ".dat"), "--sln writes the layout as a solution file"),
    **dict.fromkeys((".png", ".svg", ".pdf"), "`qap-mpi plot layout` draws a result"),
    ".json": "--json prints the result as JSON",
    ".html": "`qap-mpi report --html` makes a page of a result",
}


def open_ledger(world: World, job: Job, lock: ExitStack) -> Ledger:
    """Return the ledger of the job's run. The locks on its files are held until the stack closes."""
    output = job.output()
    certificate = _claimed_certificate(job, lock)
    if output is None:
        plan = _plan(world, job, certificate)
        return Ledger(plan, world.size, environment_of(world, plan), certificate=certificate)

    if output.path is None:
        plan = _plan(world, job, certificate)
        path = _new_path(plan.instance.name)
        _claim(path, output, lock)
    else:
        path = output.path
        _claim(path, output, lock)
        plan = _plan(world, job, certificate)
    return _ledger_with_file(world, job, plan, path, output, certificate)


def _claimed_certificate(job: Job, lock: ExitStack) -> "CertificateFile | None":
    request = job.certificate()
    if request is None:
        return None
    from qap_mpi.parallel.certificate import CertificateFile  # it loads h5py

    certificate = CertificateFile(request, job.log, job.warn)
    certificate.claim(lock)
    return certificate


def _plan(world: World, job: Job, certificate: "CertificateFile | None") -> Plan:
    plan = job.plan(world.size)
    if certificate is None:
        return plan
    return replace(plan, certificate_journal=certificate.journal)


def _new_path(instance_name: str) -> Path:
    moment = time.strftime("%Y%m%d-%H%M%S")
    return Path("results") / f"{safe_name(instance_name)}-{moment}-{os.urandom(3).hex()}.h5"


def _claim(path: Path, output: Output, lock: ExitStack) -> None:
    """Lock the result file, and refuse it if it cannot or must not be written."""
    other_writer = _OTHER_WRITERS.get(path.suffix.lower())
    if other_writer is not None and not (output.resume and path.exists()):
        raise InputError(f"{path}: a result file is HDF5, so give it a name that ends in .h5; {other_writer}")
    lock.enter_context(claimed(path))
    check_writable(path, output.force or output.resume, "use --force to replace it, or --resume to carry it on")


def _ledger_with_file(
    world: World, job: Job, plan: Plan, path: Path, output: Output, certificate: "CertificateFile | None"
) -> Ledger:
    # These load h5py, which the other ranks and a run without a file can do without.
    from qap_mpi.parallel.result_file import ResultFile
    from qap_mpi.parallel.resuming import check_same_run, take_up
    from qap_mpi.results.reading import read_checkpoint, read_result

    earlier = None
    if output.resume and path.exists():
        earlier = read_result(path)
        check_same_run(earlier, plan)
        # A later release may know a better cost, but the trials of one file keep one target.
        plan = replace(plan, target=earlier.target)

    file = ResultFile(plan, path, output.force or earlier is not None, output.checkpoint_seconds, job.warn)
    ledger = Ledger(plan, world.size, environment_of(world, plan), file, job.keeps_details, certificate)
    if earlier is not None:
        file.exists = True
        take_up(ledger, earlier, read_checkpoint(path))
    return ledger
