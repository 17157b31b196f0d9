"""The locations as the placement search needs them: their distances, their domains, and which ones are near."""

from functools import cached_property

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.embedding import recovered_points
from qap_mpi.model.matrices.basics import Array, row_blocks
from qap_mpi.model.matrices.geometry import Coordinates, Slots, Topology
from qap_mpi.model.matrices.held import Matrix, largest_entry
from qap_mpi.search.placement.nearness import offsets_by_radius, tours_of_a_space
from qap_mpi.search.presolve.outliers import compressed_lengths
from qap_mpi.search.structure import properties

_LANES = 4  # the kernel reads so many coordinates at once
_RECOVERED_DIMENSIONS = 3  # of the points that are fitted to a matrix of distances

# The spacing is a low quantile of the steps along the order of the domains, some of which jump across a seam.
_SPACING_QUANTILE = 0.3
_SPACING_SAMPLE = 10_000

# Remote locations are judged against these quantiles, of the distances from the middle or of a matrix's entries.
_USUAL_RADIUS_QUANTILE = 0.9
_USUAL_DISTANCE_QUANTILE = 0.75
_SAMPLED_ROWS = 64

# Measured distances are noisy. They count as a hierarchy if this share of triangles fits one within this tolerance.
_LEAST_SHARE_OF_TRIANGLES = 0.95
_SIDE_TOLERANCE = 0.02


class Sites:
    """The locations of a placement problem. They form a space if they have `points`, and otherwise a hierarchy.

    Parameters
    ----------
    given
        The distances, as a matrix or a formula.
    weight_ratio
        The heaviest link's weight over the lightest's, which decides how far away a location counts as remote.

    Attributes
    ----------
    n : int
        The number of locations.
    scale : float
        The power of two by which all distances here are divided, so that they are below 1.
    metric : Metric
        The distances, for the kernel.
    is_exact : bool
        Whether those are the given distances, but for rounding. They are not if remote locations were drawn in.
    points : array or None
        The coordinates of each location of a space.
    lattice : list of int or None
        The sizes of the axes, the fastest first, if the locations are exactly those of a line, grid or torus.
    wraps : bool
        Whether that lattice is a torus.
    chain : array
        An order of the locations. In a hierarchy it keeps each group together.
    gaps : array
        In a hierarchy, the distance from each location of the chain to the next. A space has none.
    """

    def __init__(self, given: Matrix, weight_ratio: float) -> None:
        self.n = len(given)
        self.points: Array | None = None
        self.lattice: list[int] | None = None
        self.wraps = False
        self.chain = np.arange(self.n)
        self.gaps = np.zeros(0, np.float32)

        # Where a given location holds several facilities, each of its slots counts as a location here. `positions`
        # has the given location of each.
        positions = np.arange(self.n)
        has_slots = isinstance(given, Slots)
        if isinstance(given, Slots):
            positions = given.sites
            given = given.base
            if isinstance(given, Coordinates):
                given = Coordinates(given.points[positions], given.metric)

        distances = _with_remote_locations_drawn_in(given, weight_ratio)
        self.is_exact = distances is given
        _, exponent = np.frexp(largest_entry(distances))
        self.scale = 2.0 ** int(exponent)

        if isinstance(distances, Coordinates):
            self._describe_coordinates(distances)
        elif isinstance(distances, Topology) and distances.kind == "tree":
            self._describe_tree(distances, positions)
        elif isinstance(distances, Topology):
            self._describe_lattice(distances, positions, has_slots)
        else:
            self._describe_matrix(np.asarray(distances))

    @property
    def is_space(self) -> bool:
        return self.points is not None

    @cached_property
    def domains(self) -> _kernel.Domains:
        """All locations, halved again and again."""
        return _kernel.Domains(self.chain, self.points, self.gaps)

    def central_box(self, count: int) -> _kernel.Domains:
        """Return the domains of so many locations that form a box in the middle of a space."""
        assert self.points is not None
        from_middle = self.points - np.median(self.points, axis=0)
        # The middle is shifted by a different part of a step on each axis, so that the box grows one face at a time.
        shift = np.linspace(0.1, 0.4, from_middle.shape[1]) * self.spacing
        radii = np.abs(from_middle - shift).max(axis=1)
        nearest = np.argsort(radii, kind="stable")[:count]
        return _kernel.Domains(nearest, self.points)

    @cached_property
    def spacing(self) -> float:
        """A typical distance between neighbouring locations."""
        order = self.domains.locations[:_SPACING_SAMPLE]
        steps = np.abs(self.metric.between(order[:-1], order[1:]))
        if not steps.any():
            return 1.0
        return float(np.quantile(steps[steps > 0], _SPACING_QUANTILE))

    @cached_property
    def tours(self) -> Array:
        """Rows of all locations in which near ones are mostly close. There are none if their own numbering will do."""
        no_tours = np.zeros((0, self.n), np.intc)
        if self.lattice is not None:
            return no_tours
        if self.points is not None:
            return tours_of_a_space(self.points, self.domains)
        if np.array_equal(self.chain, np.arange(self.n)):
            return no_tours
        return np.array([self.chain], np.intc)

    @cached_property
    def offsets(self) -> Array:
        """The steps to nearby sites, with a row for each radius: in the lattice's numbering, or else along a tour."""
        if self.lattice is not None:
            return offsets_by_radius(np.array(self.lattice))
        return offsets_by_radius(np.array([self.n]))

    def _describe_coordinates(self, coordinates: Coordinates) -> None:
        from_corner = coordinates.points - coordinates.points.min(axis=0)
        self.points = (from_corner / self.scale).astype(np.float32, order="C")
        # No scaled distance reaches 1, so an axis of that length never wraps round.
        lengths = np.ones(_LANES)
        if coordinates.metric == "manhattan":
            self.metric = _metric_of_points("box", self.points, lengths)
        else:
            self.metric = _metric_of_points("euclidean", self.points, lengths)

    def _describe_lattice(self, topology: Topology, positions: Array, has_slots: bool) -> None:
        axes = _axes_that_matter(topology)
        sizes = [topology.sizes[axis] for axis in axes]
        indices = list(topology.indices(positions))
        self.points = np.stack([indices[axis] / self.scale for axis in axes], axis=1, dtype=np.float32)

        is_torus = topology.kind == "torus"
        lengths = np.array(sizes) / self.scale
        if is_torus:
            lengths /= 2
        self.metric = _metric_of_points("box", self.points, lengths)
        # Slots are not numbered as a lattice is.
        if not has_slots:
            self.lattice = sizes
            self.wraps = is_torus

    def _describe_tree(self, topology: Topology, positions: Array) -> None:
        levels = _axes_that_matter(topology)
        group_sizes = np.cumprod([1, *topology.sizes])[levels]
        groups = positions[:, np.newaxis] // group_sizes
        distances = topology.lengths[levels] / self.scale
        # Locations that differ on one level differ on all below it, so each level adds only its step in distance.
        self.metric = _metric_of_points("tree", groups, np.diff(distances, prepend=0))

        # A gap must not shrink with the number of levels that it spans, even if the given distances do.
        gap_by_levels = np.maximum.accumulate([0, *distances]).astype(np.float32)
        levels_spanned = np.count_nonzero(groups[1:] != groups[:-1], axis=1)
        self.gaps = gap_by_levels[levels_spanned]

    def _describe_matrix(self, matrix: Array) -> None:
        table = np.empty(matrix.shape, np.float32)
        for rows in row_blocks(*matrix.shape):
            table[rows] = matrix[rows] / self.scale
        np.fill_diagonal(table, 0)
        self.metric = _kernel.Metric("table", _row_numbers(self.n), table=table)

        if is_hierarchy(matrix):
            self.chain = _nearest_neighbour_chain(table)
            self.gaps = table[self.chain[:-1], self.chain[1:]]
        else:
            self.points = recovered_points(table, _RECOVERED_DIMENSIONS)


def is_hierarchy(matrix: Array) -> bool:
    """Return whether the two longest sides of a triangle are nearly always equal, as between the leaves of a tree."""
    _, middle, longest = properties.triangles(matrix)
    are_equal = longest - middle <= _SIDE_TOLERANCE * np.abs(longest)
    return bool(np.mean(are_equal) > _LEAST_SHARE_OF_TRIANGLES)


def padded_to_lanes(points: Array) -> Array:
    """Return the points as contiguous float32, with columns of zeros added up to a multiple of four."""
    missing = -points.shape[1] % _LANES
    return np.pad(points, ((0, 0), (0, missing))).astype(np.float32, order="C")


def _with_remote_locations_drawn_in(distances: Matrix, weight_ratio: float) -> Matrix:
    """Return distances in which no few locations lie far from all others; the same object, if none do.

    Beside such distances the usual ones would be lost in single precision.
    """
    if isinstance(distances, np.ndarray):
        sample = distances[:: len(distances) // _SAMPLED_ROWS + 1]
        return compressed_lengths(distances, float(np.quantile(sample, _USUAL_DISTANCE_QUANTILE)), weight_ratio)
    if not isinstance(distances, Coordinates):
        return distances

    from_middle = distances.points - np.median(distances.points, axis=0)
    radii = np.abs(from_middle).sum(axis=1)
    new_radii = compressed_lengths(radii, float(np.quantile(radii, _USUAL_RADIUS_QUANTILE)), weight_ratio)
    if new_radii is radii:
        return distances
    factors = np.divide(new_radii, radii, out=np.ones(len(radii)), where=radii > 0)
    return Coordinates(from_middle * factors[:, np.newaxis], distances.metric)


def _axes_that_matter(topology: Topology) -> list[int]:
    """Return the axes or levels that have more than one position, or the first if none has."""
    axes = [axis for axis, size in enumerate(topology.sizes) if size > 1]
    if not axes:
        return [0]
    return axes


def _metric_of_points(kind: str, points: Array, lengths: Array) -> _kernel.Metric:
    """Return a metric of this kind, or of its wide form if the points have more than four coordinates."""
    points = padded_to_lanes(points)
    lengths = padded_to_lanes(lengths[np.newaxis])
    if points.shape[1] == _LANES:
        return _kernel.Metric(kind, points, lengths)
    return _kernel.Metric(f"wide {kind}", _row_numbers(len(points)), lengths, table=points)


def _row_numbers(n: int) -> Array:
    """Return the places of a metric that has a table. Place i holds the number of its row, i."""
    return np.repeat(np.arange(n, dtype=np.int32), _LANES).reshape(n, _LANES)


def _nearest_neighbour_chain(table: Array) -> Array:
    """Return the order that always goes on to the nearest location not yet met. It finishes a group before leaving."""
    chain = np.zeros(len(table), np.intp)
    penalties = np.zeros(len(table), np.float32)  # infinite for the locations that were met
    for step in range(1, len(table)):
        last = chain[step - 1]
        penalties[last] = np.inf
        chain[step] = (table[last] + penalties).argmin()
    return chain
