"""The certificate of a run under way: its name, its journal, the room that it will need, and its writing."""

import math
import shutil
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from qap_mpi.errors import InputError
from qap_mpi.io.writers.atomic import check_writable
from qap_mpi.io.writers.locks import claimed
from qap_mpi.model.matrices.basics import Array
from qap_mpi.parallel.job import CertificateRequest, journal_of
from qap_mpi.results.certificates import is_certificate, write_certificate
from qap_mpi.search.exact.lifted.journal import read_certificate
from qap_mpi.search.plan import Plan
from qap_mpi.search.reports import Forecast
from qap_mpi.text import size_text

# The journal and the certificate that is made of it are on the disk at the same time.
_COPIES_ON_DISK = 2


class CertificateFile:
    """A certificate that is to be written. Until the run ends, the prover records its nodes in the `journal`.

    Parameters
    ----------
    log, warn
        Are told of the likely size, and of a lack of room for it.

    Attributes
    ----------
    name
        The path, as the user gave it.
    is_written
        Whether the file holds this run's bound.
    """

    def __init__(self, request: CertificateRequest, log: Callable[[str], None], warn: Callable[[str], None]) -> None:
        self.name = request.name
        self.path = Path(request.name).absolute()
        self.journal = journal_of(self.path)
        self.is_written = False
        self._request = request
        self._log = log
        self._warn = warn
        self._has_told_size = False

    def claim(self, lock: ExitStack) -> None:
        """Lock the file until the stack closes, and refuse it if it or its journal cannot or must not be written."""
        request = self._request
        path = Path(self.name)
        if self.name.endswith("/") or path.is_dir():
            raise InputError(f"{self.name}: is a folder; give the name of a file")
        lock.enter_context(claimed(path))
        for each in (path, journal_of(path)):
            check_writable(each, request.force or request.resume, "use --force to replace it, or --resume to go on")
        if request.resume and path.exists() and not is_certificate(path):
            raise InputError(f"{path}: already exists, and is no certificate; remove it, or use another name")

    def write(self, plan: Plan, proof_state: Mapping[str, Any], layout: Array, is_complete: bool) -> None:
        """Make the file of the journal. An unfinished proof keeps that, to go on from."""
        recorded = read_certificate(self.journal, proof_state)
        write_certificate(
            self.path,
            instance_name=plan.instance.name,
            bound=int(plan.bounds.lifted(recorded.bound)),
            transposed=recorded.transposed,
            layout=layout,
            nodes=recorded.nodes,
        )
        self.is_written = True
        if is_complete:
            self.journal.unlink(missing_ok=True)

    def note_forecast(self, forecast: Forecast) -> None:
        """Say how large the file will be, the first time that this is known."""
        size = forecast.certificate_bytes
        if self._has_told_size or size is None or not math.isfinite(size):
            return
        self._has_told_size = True
        self._log(f"the certificate of the whole proof will take about {size_text(size)}")
        needed = _COPIES_ON_DISK * size
        with suppress(OSError):  # not every file system tells
            free = shutil.disk_usage(self.path.parent).free
            if free < needed:
                self._warn(f"{self.name}: writing it may need {size_text(needed)}, but only {size_text(free)} are free")
