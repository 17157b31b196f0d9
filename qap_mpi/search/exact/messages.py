"""What the ranks of a proof say to each other. Each message carries its sender's incumbent."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.search.exact.lifted.estimate import LiftedEstimate
from qap_mpi.search.exact.lifted.journal import NodeRecord
from qap_mpi.search.exact.sampling import Estimate
from qap_mpi.search.exact.trees import Node


class WorkAssignment(NamedTuple):
    """The queue's message to a rank: a node to search, a request for some of its nodes, or only a new incumbent."""

    permutation: Array
    node: Node | None = None
    ceiling: Cost = math.inf  # of the stage that the node belongs to
    estimate: Estimate | LiftedEstimate | None = None  # sent with a rank's first node
    work_for_a_node: float = math.inf
    wants_nodes: bool = False


class WorkerReport(NamedTuple):
    """A rank's report to the queue on how far it has got. No node that it has closed beats `permutation`."""

    rank: int
    permutation: Array
    nodes_received: int  # tells whether the report was written before the latest assignment arrived
    kept: Sequence[Node]  # what the rank has yet to search
    given: Sequence[Node]  # what it hands over to others
    nodes: float  # searched since its last report
    work: float  # likewise
    records: Sequence[NodeRecord]  # likewise, for a certificate
