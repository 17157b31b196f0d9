"""The two kinds of tree that a proof may search, behind one interface: the kernel's, and the lifted one.

Making either costs nothing until it is used, and only the use of the lifted one loads SciPy.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.model.problem import Problem
from qap_mpi.search.exact import nodes as kernel_nodes
from qap_mpi.search.exact.cutoff import Cutoff
from qap_mpi.search.exact.form import Form
from qap_mpi.search.exact.lifted.estimate import LiftedEstimate
from qap_mpi.search.exact.lifted.journal import NodeRecord
from qap_mpi.search.exact.sampling import Estimate
from qap_mpi.search.incumbent import Incumbent

if TYPE_CHECKING:
    from qap_mpi.search.exact.lifted.tree import LiftedTrees


class Node(Protocol):
    """An open node of either tree. Nodes sort about by their size."""

    @property
    def share(self) -> float:
        """A guess at its part of the whole tree, from 0 to 1."""

    @property
    def bound(self) -> Cost:
        """No layout in it costs less, in the tree's numbers."""

    def __lt__(self, other: Any) -> bool: ...


class Subtree(Protocol):
    """One rank's depth-first search of one assigned node after another."""

    @property
    def nodes(self) -> float:
        """The nodes that it has searched."""

    @property
    def work(self) -> float:
        """The work that it has done."""

    @property
    def is_done(self) -> bool:
        """Whether nothing is left of the node that it took up last."""

    @property
    def may_hand_over(self) -> bool:
        """Whether handing over nodes is worth what their next rank must spend to take them up."""

    def begin(self, node: Any, ceiling: Cost, work_for_a_node: float) -> None:
        """Take up a node, and leave out of it what lies above the ceiling."""

    def advance(self, until: int) -> None:
        """Search until the monitor has counted about that much work."""

    def open_nodes(self) -> Sequence[Node]:
        """Return the nodes that it has yet to search, as they would go into a checkpoint."""

    def hand_over(self) -> Sequence[Node]:
        """Return its highest open nodes, which are no longer its own."""

    def take_records(self) -> list[NodeRecord]:
        """Return the records for a certificate that it has made since the last call."""


class Trees(Protocol):
    """What a proof needs of one kind of tree."""

    @property
    def cutoff(self) -> Cutoff[Any]:
        """The incumbent, in this tree's numbers."""

    def subtree(self, estimate: Any) -> Subtree:
        """Return this rank's search."""

    def within_memory(self, nodes: list[Any], ranks: int) -> list[Any]:
        """Return the nodes, with only as much for a quick start as a queue for so many ranks may keep."""

    def as_arrays(self, nodes: Sequence[Any]) -> dict[str, Array]:
        """Return the nodes as a checkpoint stores them."""

    def from_arrays(self, state: Mapping[str, Any]) -> list[Any]:
        """Return the nodes that `as_arrays` stored."""


class KernelTrees:
    """The trees of RLT-1 and QPB, whose nodes take microseconds and live in the kernel."""

    def __init__(self, problem: Problem, incumbent: Incumbent, monitor: _kernel.Monitor, path: str) -> None:
        self._problem = problem
        self._incumbent = incumbent
        self._monitor = monitor
        self._path = path

    @cached_property
    def cutoff(self) -> Cutoff[Form]:
        return Cutoff(Form(self._problem), self._incumbent)

    def subtree(self, estimate: Estimate) -> Subtree:
        tree = _kernel.Tree(self.cutoff.form, estimate.kind, self._monitor, self._path)
        tree.history[...] = estimate.history
        return kernel_nodes.KernelSubtree(tree, self.cutoff, estimate.root_gap)

    def within_memory(self, nodes: list[Any], ranks: int) -> list[Any]:
        return nodes

    def as_arrays(self, nodes: Sequence[Any]) -> dict[str, Array]:
        return kernel_nodes.nodes_as_arrays(nodes)

    def from_arrays(self, state: Mapping[str, Any]) -> list[Any]:
        return kernel_nodes.nodes_from_arrays(state, self.cutoff.form)


class BothTrees:
    """The two kinds of tree of one problem, on one rank. With `keeps_records`, the lifted one serves a certificate."""

    def __init__(
        self, problem: Problem, incumbent: Incumbent, monitor: _kernel.Monitor, path: str, keeps_records: bool
    ) -> None:
        self.incumbent = incumbent
        self.path = path
        self.kernel = KernelTrees(problem, incumbent, monitor, path)
        self._problem = problem
        self._monitor = monitor
        self._keeps_records = keeps_records
        self._lifted: LiftedTrees | None = None

    def lifted(self) -> "LiftedTrees":
        """Return the lifted kind. The first call loads SciPy, which takes a fifth of a second."""
        if self._lifted is None:
            from qap_mpi.search.exact.lifted.tree import LiftedTrees

            self._lifted = LiftedTrees(self._problem, self.incumbent, self._monitor, self.path, self._keeps_records)
        return self._lifted

    def of(self, estimate: Estimate | LiftedEstimate) -> Trees:
        """Return the kind that an estimate is of."""
        if isinstance(estimate, LiftedEstimate):
            return self.lifted()
        return self.kernel
