"""When a layout keeps the rules on room, and those between two facilities."""

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.model.matrices.held import entries_at
from qap_mpi.model.problem import Problem

# Real sizes and distances may pass a limit by this share of it, so that sizes of 0.1 and 0.2 fit a capacity of 0.3.
_TOLERANCE = 1e-9

# The columns of `pair_limits`, after the two facilities.
_LEAST = 2
_MOST = 3
_NOT_TOGETHER = 4


def sizes_and_room(problem: Problem) -> tuple[Array, Array]:
    """Return each facility's size, and the most that the sizes at each location may add up to. Both default to 1."""
    rules = problem.rules
    sizes = np.ones(len(problem.flows))
    if rules.sizes is not None:
        sizes = rules.sizes.astype(float)
    room = np.ones(problem.n)
    if rules.capacity is not None:
        room = rules.capacity.astype(float)
    if (sizes % 1).any():
        room *= 1 + _TOLERANCE
    return sizes, room


def loads(problem: Problem, layout: Array) -> Array:
    """Return the sum of the sizes at each location."""
    sizes, _ = sizes_and_room(problem)
    return np.bincount(layout, sizes, problem.n)


def pair_limits(problem: Problem) -> Array:
    """Return a row for each rule between two facilities, the near ones first.

    A row has the two facilities, their least and their most distance, and 1 if they must not share a location.
    """
    given = problem.rules.given()
    near = given.get("near", np.zeros((0, 3)))
    apart = given.get("apart", np.zeros((0, 3)))
    distances = np.concatenate([near[:, 2], apart[:, 2]])
    is_near = np.arange(len(distances)) < len(near)
    has_no_distance = np.isnan(distances)
    tolerance: Array | float = 0.0
    if problem.distances.dtype.kind == "f":
        tolerance = _TOLERANCE * np.abs(distances)

    limits = np.empty((len(distances), 5))
    limits[:, :2] = np.concatenate([near[:, :2], apart[:, :2]])
    limits[:, _LEAST] = np.where(is_near | has_no_distance, -np.inf, distances - tolerance)
    limits[:, _MOST] = np.where(is_near, distances + tolerance, np.inf)
    limits[:, _NOT_TOGETHER] = has_no_distance
    return limits


def breaks(problem: Problem, limits: Array, here: Array, there: Array) -> Array:
    """Return whether a rule is broken with its two facilities here and there. Both directions must keep it.

    `limits` is one row of `pair_limits`, for locations in arrays that broadcast; or a row for each pair of locations.
    """
    here, there = np.broadcast_arrays(here, there)
    out = entries_at(problem.distances, here.ravel(), there.ravel()).reshape(here.shape)
    back = entries_at(problem.distances, there.ravel(), here.ravel()).reshape(here.shape)
    is_too_near = np.minimum(out, back) < limits[..., _LEAST]
    is_too_far = np.maximum(out, back) > limits[..., _MOST]
    is_wrongly_together = (here == there) & (limits[..., _NOT_TOGETHER] > 0)
    return is_too_near | is_too_far | is_wrongly_together
