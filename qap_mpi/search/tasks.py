"""The kinds of task that a rank works on in turns: heuristic searches and provers.

Work is counted in the monitor's units, estimates of processor cycles.
"""

from typing import Protocol

from qap_mpi.model.matrices.basics import Array


class Task(Protocol):
    """Something that the schedule advances."""

    def advance(self, work: int) -> None:
        """Do about that much work. A step that cannot be divided may take more."""


class ProofTask(Task, Protocol):
    """A task that proves the incumbent optimal, or finds a better layout."""

    @property
    def work(self) -> int:
        """The work that it has done in its turns."""

    @property
    def has_proven(self) -> bool:
        """Whether it has shown the incumbent to be optimal."""

    @property
    def may_finish(self) -> bool:
        """Whether it is worth waiting for."""


class EngineProof(ProofTask, Protocol):
    """A proof that an engine brings with its search. One rank makes it alone, and it gives no bound before it ends."""

    @property
    def nodes(self) -> int:
        """The nodes that it has searched, including those before a resume."""

    @property
    def estimated_nodes(self) -> float:
        """The nodes that the whole proof is expected to have."""

    def state(self) -> dict[str, Array]:
        """Return the arrays that hold its place. A checkpoint saves and restores them with those of the search."""
