"""Pairs of real networks to match, read from the edge lists that the user gives."""

import re
from typing import NamedTuple

import numpy as np
import scipy.sparse

_CASE = re.compile(
    r"""
    (?P<first>[^,]+?)   (?:-(?P<first_percent>\d+)%)?
    ,(?P<second>[^,]+?) (?:-(?P<second_percent>\d+)%)?
    (?:,(?P<known>[^,]+?))?
    (?:@(?P<seconds>\d+))?
    """,
    re.VERBOSE,
)
_DEFAULT_SECONDS = 10
_NO_PARTNER = -1


class Case(NamedTuple):
    """What one --file asks for."""

    first: str
    first_percent: int  # of its edges that are dropped
    second: str
    second_percent: int
    known: str | None  # "same" if equal names are the same vertex, or a file of true pairs
    seconds: int


class Pair(NamedTuple):
    """Two graphs on the vertices 0 to n - 1."""

    n: int
    first: np.ndarray  # a row for each edge
    second: np.ndarray
    true_pairs: np.ndarray  # a row for each one that is known

    def matched_edges(self, partners: np.ndarray) -> int:
        """Return how many edges of the first graph land on edges of the second."""
        return len(np.intersect1d(self._edge_numbers(partners[self.first]), self._edge_numbers(self.second)))

    def _edge_numbers(self, edges: np.ndarray) -> np.ndarray:
        """Return a number for each edge, whatever its direction. It is negative if an end has no partner."""
        return edges.min(axis=1) * self.n + edges.max(axis=1)

    def partners_from(self, pairs: np.ndarray) -> np.ndarray:
        """Return the partner of each vertex of the first graph, given rows of a vertex and its partner."""
        partners = np.full(self.n, _NO_PARTNER)
        partners[pairs[:, 0]] = pairs[:, 1]
        return partners

    def matrices(self) -> list[scipy.sparse.coo_array]:
        """Return the two symmetric adjacency matrices."""
        matrices = []
        for edges in (self.first, self.second):
            rows, columns = np.concatenate([edges, np.fliplr(edges)]).T
            matrices.append(scipy.sparse.coo_array((np.ones(len(rows), int), (rows, columns)), (self.n, self.n)))
        return matrices


def parse_case(text: str) -> Case:
    """Return the parts of the text of a --file."""
    found = _CASE.fullmatch(text)
    if found is None:
        raise SystemExit(f"{text}: write FIRST[-P%],SECOND[-P%][,same|,KNOWN_PAIRS][@SECONDS]")
    return Case(
        first=found["first"],
        first_percent=int(found["first_percent"] or 0),
        second=found["second"],
        second_percent=int(found["second_percent"] or 0),
        known=found["known"],
        seconds=int(found["seconds"] or _DEFAULT_SECONDS),
    )


def load_pair(case: Case, seed: int) -> Pair:
    """Read the two graphs, drop the edges that the case asks for, and renumber the second graph at random."""
    rng = np.random.default_rng(seed)
    first_edges = np.loadtxt(case.first, str, usecols=(0, 1))
    second_edges = np.loadtxt(case.second, str, usecols=(0, 1))
    first_names = np.unique(first_edges)
    second_names = np.unique(second_edges)

    true_names = np.zeros((0, 2), str)
    if case.known == "same":
        first_names = second_names = np.union1d(first_names, second_names)
        true_names = np.column_stack([first_names, second_names])
    elif case.known is not None:
        true_names = np.loadtxt(case.known, str)

    first = _without(case.first_percent, simple_edges(np.searchsorted(first_names, first_edges)), rng)
    second = _without(case.second_percent, simple_edges(np.searchsorted(second_names, second_edges)), rng)
    n = max(len(first_names), len(second_names))
    new_numbers = rng.permutation(n)
    true_vertices = np.searchsorted(first_names, true_names[:, 0])
    true_partners = new_numbers[np.searchsorted(second_names, true_names[:, 1])]
    return Pair(n, first, new_numbers[second], np.column_stack([true_vertices, true_partners]))


def simple_edges(edges: np.ndarray) -> np.ndarray:
    """Return each undirected edge once, and no loops."""
    is_loop = edges[:, 0] == edges[:, 1]
    return np.unique(np.sort(edges[~is_loop]), axis=0)


def _without(percent: int, edges: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    dropped = len(edges) * percent // 100
    return edges[rng.permutation(len(edges))[dropped:]]
