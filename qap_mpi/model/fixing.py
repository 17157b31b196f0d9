"""What is left of a problem when some facilities are fixed."""

from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array, Cost


class FreePart(NamedTuple):
    """The problem of the free facilities on the free locations. A layout costs `constant` more than it does here."""

    facilities: Array  # their numbers in the whole problem
    locations: Array
    a: Array  # the flows
    b: Array  # the distances
    linear: Array | None
    constant: Cost


def free_part(flows: Array, distances: Array, linear: Array | None, fixed: Array) -> FreePart:
    """Return the problem that is left by these pairs of facility and location. Without any, no matrix is copied.

    A flow between a free and a fixed facility depends on one location only, and so joins the linear term. A flow
    between two fixed ones joins the constant.
    """
    facilities = np.arange(len(flows))
    locations = np.arange(len(distances))
    if len(fixed) == 0:
        return FreePart(facilities, locations, flows, distances, linear, 0)

    placed, taken = fixed.T
    free = np.delete(facilities, placed)
    vacant = np.delete(locations, taken)
    to_placed = flows[np.ix_(free, placed)] @ distances[np.ix_(vacant, taken)].T
    from_placed = flows[np.ix_(placed, free)].T @ distances[np.ix_(taken, vacant)]
    free_linear = to_placed + from_placed
    constant = (flows[np.ix_(placed, placed)] * distances[np.ix_(taken, taken)]).sum().item()
    if linear is not None:
        free_linear += linear[np.ix_(free, vacant)]
        constant += linear[placed, taken].sum().item()
    return FreePart(free, vacant, flows[np.ix_(free, free)], distances[np.ix_(vacant, vacant)], free_linear, constant)
