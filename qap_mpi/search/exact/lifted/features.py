"""What the lifted bound takes from the data: functions of location, regions, and a weight for each facility.

These only decide how strong and how quick the bound is. It is valid for any.
"""

from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array, largest_magnitude

_NEGLIGIBLE = 1e-4  # as a share of the largest eigenvalue, weight or norm
# A facility's squared weight is this power of its load, which has a floor so that idle facilities still move.
_EXPONENT_OF_LOAD = 0.6
_LEAST_LOAD = 0.03
# The distances to this power have functions beyond the rank of the distances, the smoothest first.
_BEND = 0.5
# A greedy choice may be dropped again, so it gets so many rounds for each region.
_ROUNDS_FOR_A_REGION = 3


def centred(matrix: Array) -> Array:
    """Return the symmetric part of a matrix, less the means of its rows and columns."""
    symmetric = (matrix + matrix.T) / 2
    means = symmetric.mean(axis=0)
    return symmetric - means - means[:, None] + means.mean()


def _normalised(matrix: Array) -> Array:
    """Return the matrix in floats, scaled to entries of at most 1 in size."""
    return matrix / (largest_magnitude(matrix) or 1)


def resemblance_to_distances(matrix: Array) -> float:
    """Return the share of the centred matrix's spectrum that its two outermost eigenvalues of one sign hold.

    Distances in a plane or a building have most of theirs in two or three, one for each axis.
    """
    if len(matrix) < 2:
        return 0.0
    values = np.linalg.eigvalsh(centred(_normalised(matrix)))
    outermost = max(-values[:2].sum(), values[-2:].sum())
    # Rounded, so that matrices with equal spectra compare alike on every machine.
    return round(float(outermost / (np.abs(values).sum() + 1e-9)), 6)


def facility_weights(flows: Array) -> Array:
    """Return how much each facility counts in the splitting's norm. Their mean square is 1."""
    sizes = np.abs(_normalised(flows))
    loads = np.linalg.norm(sizes + sizes.T, axis=1)
    squares = (loads / (loads.mean() or 1) + _LEAST_LOAD) ** _EXPONENT_OF_LOAD
    return np.sqrt(squares / squares.mean())


class Functions(NamedTuple):
    """Orthonormal functions of location that sum to zero, one in each column, with the most important first."""

    columns: Array
    strengths: Array  # the size of each one's eigenvalue in the centred distances, over the largest


def smooth_functions(distances: Array) -> Functions:
    """Return the eigenvectors of the centred distances, and after those that count, the smoothest of the rest."""
    n = len(distances)
    distances = _normalised(distances)
    values, vectors = np.linalg.eigh(centred(distances))
    order = np.argsort(-np.abs(values))[: n - 1]
    strengths = np.abs(values[order]) / max(np.abs(values).max(), _NEGLIGIBLE)
    leading = vectors[:, order[strengths > _NEGLIGIBLE]]

    known = np.column_stack([np.ones(n), leading])
    rest = np.linalg.svd(known)[0][:, known.shape[1] :]
    bent_values, bent_vectors = np.linalg.eigh(rest.T @ centred(np.abs(distances) ** _BEND) @ rest)
    further = rest @ bent_vectors[:, np.argsort(-np.abs(bent_values))]
    return Functions(np.column_stack([leading, further]), strengths)


class Regions(NamedTuple):
    """Regions of locations whose cuts add up to about the distances."""

    signs: Array  # [region, location], in the order of their choosing
    misfit: float  # the norm of what they leave of the centred distances, over that of the whole


def _candidate_regions(distances: Array) -> Array:
    """Return the signs of all balls, and of all sets of locations that are nearer to one than to another."""
    n = len(distances)
    is_nearer = distances[:, None, :] < distances[None, :, :]
    is_within = distances[:, None, :] <= distances[:, :, None]
    members = np.concatenate([is_nearer, is_within]).reshape(-1, n)
    sizes = members.sum(axis=1)
    members = members[(sizes >= 2) & (sizes <= n - 2)]  # the cuts of a single location are never violated
    members ^= members[:, :1].copy()  # a region and its complement have the same cuts
    packed = np.packbits(members, axis=1)
    _, first = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)
    return np.where(members[first], 1.0, -1.0)


def cut_regions(distances: Array, most: int) -> Regions:
    """Return at most so many regions, by orthogonal matching pursuit with positive weights.

    A region with the signs v sets two locations (1 - v[a] v[b]) / 2 apart. On a grid the result is its half-planes, and
    their fit is exact.
    """
    distances = _normalised(distances + distances.T)
    candidates = _candidate_regions(distances)
    units = candidates - candidates.mean(axis=1, keepdims=True)
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    target = -centred(distances)
    whole = np.linalg.norm(target) or 1
    fits = ((units @ target) * units).sum(axis=1)

    chosen = np.zeros(0, np.intp)
    weights = np.zeros(0)
    for _ in range(_ROUNDS_FOR_A_REGION * most):
        gains = fits - np.square(units @ units[chosen].T) @ weights
        if len(chosen) == most or gains.max(initial=0) < _NEGLIGIBLE * whole:
            break
        chosen, weights = _with_positive_weights(np.append(chosen, gains.argmax()), units, fits)
    misfit = np.linalg.norm(target - (units[chosen].T * weights) @ units[chosen]) / whole
    return Regions(candidates[chosen].astype(np.int8), float(misfit))


def _with_positive_weights(chosen: Array, units: Array, fits: Array) -> tuple[Array, Array]:
    """Return those of the chosen regions that have a positive weight in a least-squares fit, and their weights."""
    while True:
        overlaps = np.square(units[chosen] @ units[chosen].T)
        weights = np.linalg.lstsq(overlaps, fits[chosen], rcond=None)[0]
        if len(chosen) == 1 or weights.min() > _NEGLIGIBLE * weights.max():
            return chosen, weights
        chosen = np.delete(chosen, weights.argmin())
