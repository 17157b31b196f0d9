"""Where in a plane each location is drawn: by its coordinates, by the topology, or by its distances to the others."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qap_mpi.model.embedding import recovered_points
from qap_mpi.model.matrices.basics import Array
from qap_mpi.model.matrices.geometry import Coordinates, Formula, Topology

_MOST_FLOORS = 9  # more values of z than this are a third dimension, not floors
_SLANT = 0.35  # a unit of z then moves a point so far up and to the right
_LONGEST_UNFOLDED_LINE = 12
_MOST_FOR_DETAILS = 2000  # beyond so many locations, rings and hosts' boxes are too small to see

# The room between the blocks of a topology, in steps between neighbours. A host's box and title need more.
_BLOCK_GAP = 0.7
_HOST_GAP = 2


class Positions(NamedTuple):
    """The locations in a plane, at any scale."""

    points: Array  # a row with x and y for each location
    how: str  # completes the caption's "Facilities ..."
    floors: Mapping[str, Array] = {}  # a mask of the locations of each floor or host, by its title


def positions(space: Formula | Array, drawing: Mapping[str, Array], labels: Sequence[str] | None) -> Positions:
    """Return a point of its own for each location, given the distances, `Instance.drawing` and the locations' names."""
    if isinstance(space, Topology):
        found = _of_topology(space, labels)
    elif isinstance(space, Coordinates):
        found = _of_coordinates(space.points, drawing.get("floors"))
    elif "points" in drawing:
        found = _of_coordinates(drawing["points"], drawing.get("floors"))
    else:
        found = _of_distances(np.asarray(space))
    if len(found.points) > _MOST_FOR_DETAILS:
        return found
    return found._replace(points=_spread_out(found.points))


def link_ends(points: Array, links: Array) -> Array:
    """Return the two end points of each link.

    A link may end at a junction, which is numbered after the locations and has no coordinates. Each junction is put
    at the mean of its neighbours, which is a linear system in the graph's Laplacian.
    """
    n = len(points)
    nodes = max(links.max() + 1, n)
    adjacency = np.zeros((nodes, nodes))
    adjacency[links[:, 0], links[:, 1]] = 1
    adjacency[links[:, 1], links[:, 0]] = 1
    laplacian = np.diag(adjacency.sum(axis=1)[n:]) - adjacency[n:, n:]
    junctions = np.linalg.lstsq(laplacian, adjacency[n:, :n] @ points, rcond=None)[0]
    return np.vstack([points, junctions])[links]


def _spread_out(points: Array) -> Array:
    """Return the points, with those that coincide set in a ring round their common spot."""
    extent = np.ptp(points) or 1
    rounded = np.round(points / extent, 3)
    _, firsts, spot_of, counts = np.unique(rounded, axis=0, return_index=True, return_inverse=True, return_counts=True)
    if counts.max() == 1:
        return points
    spot_of = spot_of.ravel()  # NumPy 2.0 returns a column
    sharing = counts[spot_of]

    spots = points[firsts]
    apart = np.linalg.norm(spots[:, None] - spots, axis=2)
    to_nearest = np.where(apart > 0, apart, extent).min(axis=1)
    radii = np.where(sharing > 1, 0.3 * np.median(to_nearest), 0)  # neighbouring rings stay clear of each other
    number_in_ring = np.tril(spot_of[:, None] == spot_of).sum(axis=1)
    angles = 2 * np.pi * number_in_ring / sharing
    return points + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def _in_rows(indices: Array, columns: int) -> Array:
    """Return the cell of each index in a grid that is filled row by row from the top."""
    row, column = np.divmod(indices, columns)
    return np.column_stack([column, -row]).astype(np.float64)


def _in_a_square(indices: Array, count: int) -> Array:
    return _in_rows(indices, math.ceil(math.sqrt(count)))


def _columns_for(count: int, tile: Array, aspect: float = 1) -> int:
    """Return how many of `count` tiles go in a row, for the whole to be about `aspect` times as wide as high."""
    width, height = tile
    return max(round(math.sqrt(aspect * count * height / width)), 1)


def _of_distances(matrix: Array) -> Positions:
    distances = np.abs(matrix, dtype=np.float64)
    np.fill_diagonal(distances, 0)
    if len(np.unique(distances)) == 2 and len(distances) > 3:
        # No plane holds more than three points that are equally far apart, as the tables of a seating plan are.
        first_at_same_spot = (distances > 0).argmin(axis=1)
        _, spots = np.unique(first_at_same_spot, return_inverse=True)
        points = _in_a_square(spots, spots.max() + 1)
        return Positions(points, "at locations that are equally far apart, or side by side")

    points = _with_columns(recovered_points((distances + distances.T) / 2, 2), 2)
    longer_axis_first = np.argsort(-np.ptp(points, axis=0))
    how = "at positions recovered from the distances, perhaps turned or mirrored"
    return Positions(points[:, longer_axis_first], how)


def _with_columns(points: Array, count: int) -> Array:
    """Return the points as reals, with zeros for the coordinates that they lack."""
    return np.pad(points.astype(np.float64), ((0, 0), (0, count - points.shape[1])))


def _of_coordinates(coordinates: Array, floor_names: Array | None) -> Positions:
    """Return the locations at their x and y, with the floors side by side. Without names, each z is a floor."""
    coordinates = _with_columns(coordinates, 3)
    points = coordinates[:, :2]
    heights = coordinates[:, 2]
    floor_of = _floor_of_each(heights, floor_names)
    floors = _highest_first(floor_of, heights)
    if len(floors) == 1:
        return Positions(points, "at their coordinates")
    if len(floors) > _MOST_FLOORS and floor_names is None:
        return Positions(points + _SLANT * heights[:, None], "at their coordinates, with z slanted")

    number_of = {floor: number for number, floor in enumerate(floors)}
    numbers = np.array([number_of[floor] for floor in floor_of])
    size = np.ptp(points, axis=0)
    tile = size + 0.4 * (size.max() or 1)  # with room for the boxes and their titles
    offsets = _in_rows(numbers, _columns_for(len(floors), tile)) * tile
    masks = {_floor_title(floor): numbers == number for floor, number in number_of.items()}
    return Positions(points + offsets, "at their coordinates, floor by floor", masks)


def _floor_of_each(heights: Array, floor_names: Array | None) -> list[str]:
    if floor_names is None:
        return [f"z = {z:g}" for z in heights]
    return [name.decode() for name in floor_names]


def _highest_first(floor_of: Sequence[str], heights: Array) -> list[str]:
    """Return the distinct floors by falling height, and at equal heights by the number that is their name."""
    numbers = [float(floor) if re.fullmatch(r"-?\d+", floor) else 0 for floor in floor_of]
    locations = np.lexsort((np.array(numbers), heights))[::-1]
    return list(dict.fromkeys(floor_of[location] for location in locations))


def _floor_title(name: str) -> str:
    """Return the name, with the word "Floor" before one that is too short to explain itself, such as 2 or EG."""
    if len(name) < 4:
        return f"Floor {name}"
    return name


def _of_topology(topology: Topology, labels: Sequence[str] | None) -> Positions:
    hosts = _hosts(labels)
    if topology.kind == "line":
        points = _along_a_line(len(topology))
    else:
        points = _in_blocks(topology, _HOST_GAP if hosts else _BLOCK_GAP)

    if hosts:
        return Positions(points, "on their hosts", hosts)
    if topology.kind == "line" and len(topology) > _LONGEST_UNFOLDED_LINE:
        return Positions(points, f"on {topology.text}, folded")
    return Positions(points, f"on {topology.text}")


def _hosts(labels: Sequence[str] | None) -> dict[str, Array]:
    """Return a mask of each host's locations, if all are named HOST:CORE and they are few enough for boxes."""
    if not labels or len(labels) > _MOST_FOR_DETAILS:
        return {}
    host_of = np.array([label.rpartition(":")[0] for label in labels])
    if not all(host_of):
        return {}
    return {str(host): host_of == host for host in np.unique(host_of)}


def _along_a_line(count: int) -> Array:
    """Return points in rows that run right and left in turn, so that neighbours on the line stay neighbours."""
    columns = max(math.ceil(math.sqrt(1.5 * count)), _LONGEST_UNFOLDED_LINE)  # half as wide again as high
    points = _in_rows(np.arange(count), columns)
    runs_left = points[:, 1] % 2 == 1
    points[runs_left, 0] = columns - 1 - points[runs_left, 0]
    return points


def _in_blocks(topology: Topology, gap: float) -> Array:
    """Return the points of a grid, torus or tree.

    The first two axes, or a tree's lowest level, form a block. Each further axis or level repeats all that is below
    it, with a gap that grows from level to level.
    """
    sizes = topology.sizes
    indices = list(topology.indices(np.arange(len(topology))))
    if topology.kind == "tree" or len(sizes) == 1:
        points = _in_a_square(indices[0], sizes[0])
        used = 1
    else:
        points = np.column_stack([indices[0], -indices[1]]).astype(np.float64)
        used = 2
    for level, (size, index) in enumerate(zip(sizes[used:], indices[used:], strict=True), 1):
        block = np.ptp(points, axis=0) + 1 + gap * level
        columns = min(_columns_for(size, block, aspect=1.3), size)
        points += _in_rows(index, columns) * block
    return points
