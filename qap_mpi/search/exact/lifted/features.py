"""What the lifted bound takes from the data: functions of location, regions, and a weight for each facility."""

from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array, largest_magnitude
from qap_mpi.search.exact.lifted.tune import T

_NEGLIGIBLE = 1e-4


def centred(matrix: Array) -> Array:
    """Return the symmetric part of a matrix, less the means of its rows and columns."""
    symmetric = (matrix + matrix.T) / 2
    means = symmetric.mean(axis=0)
    return symmetric - means - means[:, None] + means.mean()


def normalised(matrix: Array) -> Array:
    """Return the matrix in floats, scaled to entries of at most 1 in size."""
    return matrix / (largest_magnitude(matrix) or 1)


def resemblance_to_distances(matrix: Array) -> float:
    """Return the share of the centred matrix's spectrum that its two outermost eigenvalues of one sign hold.

    Distances in a plane or a building have most of theirs in two or three, one for each axis.
    """
    if len(matrix) < 2:
        return 0.0
    values = np.linalg.eigvalsh(centred(normalised(matrix)))
    outermost = max(-values[:2].sum(), values[-2:].sum())
    # Rounded, so that matrices with equal spectra compare alike on every machine.
    return round(outermost / (np.abs(values).sum() + 1e-9), 6)


def facility_weights(flows: Array) -> Array:
    """Return how much each facility counts in the splitting's norm. Their mean square is 1."""
    flows = normalised(flows)
    loads = np.linalg.norm(np.abs(flows) + np.abs(flows.T), axis=1)
    squares = (loads / (loads.mean() or 1) + T("FLOOR", 0.03)) ** T("POWER", 1)
    return np.sqrt(squares / squares.mean())


class Functions(NamedTuple):
    columns: Array
    strengths: Array


def smooth_functions(distances: Array) -> Functions:
    """Return orthonormal functions of location, one in each column, the most important first."""
    distances = normalised(distances)
    values, vectors = np.linalg.eigh(centred(distances))
    order = np.argsort(-np.abs(values))
    rank = np.count_nonzero(np.abs(values) > _NEGLIGIBLE * np.abs(values).max() + 1e-9)
    leading = vectors[:, order[:rank]]

    n = len(distances)
    known = np.column_stack([np.full(n, n**-0.5), leading])
    rest = np.linalg.svd(known)[0][:, rank + 1 :]
    bent = rest.T @ centred(np.abs(distances) ** T("BEND", 0.5)) @ rest
    bent_values, bent_vectors = np.linalg.eigh(bent)
    further = rest @ bent_vectors[:, np.argsort(-np.abs(bent_values))]
    return Functions(np.column_stack([leading, further]), np.abs(values[order[: n - 1]]))


class Regions(NamedTuple):
    signs: Array
    residuals: Array


def _candidate_regions(distances: Array) -> Array:
    n = len(distances)
    is_nearer = distances[:, None, :] < distances[None, :, :]
    is_within = distances[:, None, :] <= distances[:, :, None]
    members = np.concatenate([is_nearer, is_within]).reshape(-1, n)
    sizes = members.sum(axis=1)
    members = members[(sizes >= 2) & (sizes <= n - 2)]
    members ^= members[:, :1].copy()  # a region and its complement give the same cuts
    packed = np.packbits(members, axis=1)
    _, first = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)
    return np.where(members[first], 1.0, -1.0)


def cut_regions(distances: Array, most: int) -> Regions:
    distances = normalised(distances + distances.T)
    candidates = _candidate_regions(distances)
    units = candidates - candidates.mean(axis=1, keepdims=True)
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    target = -centred(distances)
    whole = np.linalg.norm(target) or 1
    fits = ((units @ target) * units).sum(axis=1)
    chosen = np.zeros(0, int)
    weights = np.zeros(0)
    residuals = []
    for _ in range(3 * most):
        overlaps = (units @ units[chosen].T) ** 2
        gains = fits - overlaps @ weights
        if len(chosen) == most or gains.max(initial=0) < _NEGLIGIBLE * whole:
            break
        chosen = np.append(chosen, gains.argmax())
        while True:
            weights = np.linalg.lstsq((units[chosen] @ units[chosen].T) ** 2, fits[chosen], rcond=None)[0]
            if weights.min() > _NEGLIGIBLE * weights.max():
                break
            chosen = np.delete(chosen, weights.argmin())
        residuals.append(np.linalg.norm(target - (units[chosen].T * weights) @ units[chosen]) / whole)
    order = np.argsort(-weights)
    return Regions(candidates[chosen[order]].astype(np.int8), np.array(residuals))
