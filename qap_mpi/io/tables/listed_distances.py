"""The distances of a list that gives one for every pair of locations."""

import numpy as np

from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Misfit
from qap_mpi.io.table import Links
from qap_mpi.model.matrices.basics import MAX_SIZE, Array, first_true


def pair_counts(links: Links) -> Array:
    """Return the matrix of how often each pair is listed."""
    n = links.shape[0]
    flat_indices = links.starts.astype(np.int64) * n + links.ends
    return np.bincount(flat_indices, minlength=n * n).reshape(n, n)


def lists_every_distance(links: Links) -> bool:
    """Return whether a list gives each pair a value in at least one direction, and repeats none."""
    n = links.shape[0]
    if links.kind != "list" or links.weights is None:
        return False
    if n > MAX_SIZE or len(links.starts) < n * (n - 1) / 2:
        return False

    counts = pair_counts(links)
    has_every_pair = (counts + counts.T + np.eye(n)).all()
    return bool(has_every_pair and counts.max() == 1)


def listed_distances(links: Links, is_absent: Array, labels: list[str], source: str, reading: Reading) -> Array:
    """Return the matrix of the distances as listed. Refuse a pair that has two, or that `is_absent` marks."""
    as_network = reading.choice("links, and the shortest paths over them", format="links")
    choices = [as_network]
    if links.kind == "matrix":
        choices.append(reading.choice("a distance of 0 wherever there is no entry", format="matrix"))
    if links.weights is None:
        raise Misfit(source, "lists pairs of locations, but not their distances", choices)

    values = np.zeros(links.shape, links.weights.dtype)
    values[links.starts, links.ends] = links.weights
    overwritten = first_true(values[links.starts, links.ends] != links.weights)
    if overwritten is not None:
        start = labels[links.starts[overwritten]]
        end = labels[links.ends[overwritten]]
        raise Misfit(source, f"there is more than one distance from {start!r} to {end!r}", [as_network])

    cell = first_true(is_absent)
    if cell is not None:
        raise Misfit(source, f"there is no distance from {labels[cell[0]]!r} to {labels[cell[1]]!r}", choices)
    return values
