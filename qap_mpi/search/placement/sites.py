"""The locations as the sparse search needs them: their distances, their halves, and which ones are near."""

from functools import cached_property

import numpy as np

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array, row_blocks
from qap_mpi.matrices.geometry import Coordinates, Slots, Topology
from qap_mpi.matrices.held import Matrix, largest_entry
from qap_mpi.model.embedding import recovered_points
from qap_mpi.search import structure
from qap_mpi.search.outliers import drawn_in

_LANES = 4
_TOURS = 4
_RADII = (1, 1.5, 2.5, 4, 8, 16, 32, 64, 256, 1024, 8192, 65536)


class Sites:
    """Distances are divided by `scale`. They have `points` in a space, or else `gaps` along a `chain`."""

    def __init__(self, given: Matrix, weight_ratio: float) -> None:
        sites = None
        if isinstance(given, Slots) and isinstance(given.base, Coordinates):
            given = Coordinates(given.base.points[given.sites], given.base.metric)
        elif isinstance(given, Slots):
            sites, given = given.sites, given.base
        distances = _without_remote_sites(given, weight_ratio)
        self.is_exact = distances is given
        self.n = len(distances if sites is None else sites)
        self.points: Array | None = None
        self.chain, self.gaps = np.arange(self.n), np.zeros(0, np.float32)
        self.lattice: list[int] | None = None
        self.wraps = False
        self.scale = 2.0 ** int(np.frexp(largest_entry(distances))[1])
        if isinstance(distances, Coordinates):
            self.metric = self._of_coordinates(distances)
        elif isinstance(distances, Topology):
            of_topology = self._of_tree if distances.kind == "tree" else self._of_lattice
            self.metric = of_topology(distances, self.chain if sites is None else sites)
            if sites is not None:
                self.lattice, self.wraps = None, False
        else:
            self.metric = self._of_matrix(np.asarray(distances))

    def _of_coordinates(self, coordinates: Coordinates) -> _kernel.Metric:
        self.points = ((coordinates.points - coordinates.points.min(axis=0)) / self.scale).astype(np.float32, order="C")
        return _metric("box" if coordinates.metric == "manhattan" else "euclidean", self.points, np.ones(_LANES))

    def _of_lattice(self, topology: Topology, sites: Array) -> _kernel.Metric:
        axes = [axis for axis, size in enumerate(topology.sizes) if size > 1] or [0]
        self.lattice, self.wraps = [topology.sizes[axis] for axis in axes], topology.kind == "torus"
        indices = list(topology.indices(sites))
        self.points = np.stack([indices[axis] / self.scale for axis in axes], axis=1, dtype=np.float32)
        return _metric("box", self.points, np.array(self.lattice) / (2 if self.wraps else 1) / self.scale)

    def _of_tree(self, topology: Topology, sites: Array) -> _kernel.Metric:
        levels = [level for level, size in enumerate(topology.sizes) if size > 1] or [0]
        groups = sites[:, None] // np.cumprod([1, *topology.sizes])[levels]
        lengths = topology.lengths[levels] / self.scale
        self.gaps = np.maximum.accumulate([0, *lengths]).astype(np.float32)[(groups[1:] != groups[:-1]).sum(axis=1)]
        return _metric("tree", groups, np.diff(lengths, prepend=0))

    def _of_matrix(self, matrix: Array) -> _kernel.Metric:
        table = np.empty(matrix.shape, np.float32)
        for rows in row_blocks(*matrix.shape):
            table[rows] = matrix[rows] / self.scale
        np.fill_diagonal(table, 0)
        if is_hierarchy(matrix):
            self.chain = _nearest_first(table)
            self.gaps = table[self.chain[:-1], self.chain[1:]]
        else:
            self.points = recovered_points(table, 3)
        return _kernel.Metric("table", _rows(self.n), table=table)

    @cached_property
    def domains(self) -> _kernel.Domains:
        return _kernel.Domains(self.chain, self.points, self.gaps)

    def middle(self, count: int) -> _kernel.Domains:
        """A box of so many locations."""
        assert self.points is not None
        offsets = self.points - np.median(self.points, axis=0)
        # Off the middle by a little, the box grows by one face at a time.
        nudge = np.linspace(0.1, 0.4, offsets.shape[1]) * self.nearest
        return _kernel.Domains(np.argsort(np.abs(offsets - nudge).max(axis=1), kind="stable")[:count], self.points)

    @cached_property
    def nearest(self) -> float:
        """A typical distance between a location and the next."""
        order = self.domains.locations[:10_000]
        steps = np.abs(self.metric.between(order[:-1], order[1:]))
        return float(np.quantile(steps[steps > 0], 0.3)) if steps.any() else 1.0

    @cached_property
    def tours(self) -> Array:
        """Orders in which near locations are mostly close, each with its seams elsewhere. A lattice needs none."""
        if self.points is None:
            return self.chain[None].astype(np.intc)[: int((np.diff(self.chain) != 1).any())]
        if self.lattice is not None:
            return np.zeros((0, self.n), np.intc)
        rng, axes = np.random.default_rng(0), self.points.shape[1]
        turns = [np.linalg.qr(rng.normal(size=(axes, axes)))[0].astype(np.float32) for _ in range(_TOURS - 1)]
        turned = (_kernel.Domains(self.chain, self.points @ turn) for turn in turns)
        return np.stack([domains.locations for domains in (self.domains, *turned)])

    @cached_property
    def offsets(self) -> Array:
        """A row for each radius, from 0: steps in the numbering of a tour, or of the lattice."""
        sizes, rng = np.array(self.lattice or [self.n]), np.random.default_rng(0)
        strides, count = np.cumprod([1, *sizes[:-1]]), _kernel.NEAR_TABLE_SIZES[1]
        rows = [np.zeros(count, np.int64)]
        for radius in (radius for radius in _RADII if radius <= max(sizes.max() / 2, 1)):
            directions = rng.normal(size=(40 * count, len(sizes)))
            directions /= np.linalg.norm(directions, axis=1, keepdims=True)
            steps = np.rint(directions * rng.uniform(0.5, 1, (len(directions), 1)) * (radius + 0.45)).astype(np.int64)
            if radius == 1:
                steps = np.resize(np.eye(len(sizes), dtype=np.int64), steps.shape)
            half = np.resize(steps[steps.any(axis=1)] @ strides, count // 2)
            rows.append(np.r_[half, -half])
        return (np.array(rows) % self.n).astype(np.intc)


def _without_remote_sites(distances: Matrix, weight_ratio: float) -> Matrix:
    """The same object, unless a few sites lie far from all the others."""
    if isinstance(distances, Coordinates):
        offsets = distances.points - np.median(distances.points, axis=0)
        radii = np.abs(offsets).sum(axis=1)
        near = drawn_in(radii, float(np.quantile(radii, 0.9)), weight_ratio)
        factors = np.divide(near, radii, out=np.ones(len(radii)), where=radii > 0)
        return distances if near is radii else Coordinates(offsets * factors[:, None], distances.metric)
    if isinstance(distances, np.ndarray):
        return drawn_in(distances, float(np.quantile(distances[:: len(distances) // 64 + 1], 0.75)), weight_ratio)
    return distances


def in_lanes(points: Array) -> Array:
    return np.pad(points, ((0, 0), (0, -points.shape[1] % _LANES))).astype(np.float32, order="C")


def _metric(kind: str, points: Array, lengths: Array) -> _kernel.Metric:
    points, lengths = in_lanes(points), in_lanes(lengths[None])
    if points.shape[1] == _LANES:
        return _kernel.Metric(kind, points, lengths)
    return _kernel.Metric(f"wide {kind}", _rows(len(points)), lengths, points)


def _rows(n: int) -> Array:
    return np.repeat(np.arange(n, dtype=np.int32), _LANES).reshape(n, _LANES)


def is_hierarchy(matrix: Array) -> bool:
    """Whether the two longest sides of a triangle are mostly equal, as in a tree."""
    _, middle, longest = structure.triangles(matrix)
    return bool(np.mean(longest - middle <= 0.02 * np.abs(longest)) > 0.95)


def _nearest_first(table: Array) -> Array:
    """From each location to the nearest one not yet met, which leaves no part of a hierarchy before it is done."""
    chain, met = np.zeros(len(table), np.intp), np.zeros(len(table), np.float32)
    for step in range(1, len(table)):
        met[chain[step - 1]] = np.inf
        chain[step] = (table[chain[step - 1]] + met).argmin()
    return chain
