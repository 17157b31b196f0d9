"""The tables from which the annealing draws a location near a given one, in constant time.

A *tour* is an order of all locations in which near ones are mostly close. An *offset* is a step along a tour, or in the
numbering of a lattice. The tables come from a fixed seed, since all trials and ranks share them.
"""

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array

_TOURS = 4  # the kernel has random bits for no more
# How far the offsets of each row reach, in steps. The annealing learns which rows pay, so they cover every scale.
_RADII = (1, 1.5, 2.5, 4, 8, 16, 32, 64, 256, 1024, 8192, 65536)
# A step's length is drawn between this share of its longest and the whole. The longest exceeds the radius by a margin
# of just under half a step, which rounding takes off again.
_SHORTEST_SHARE = 0.5
_ROUNDING_MARGIN = 0.45
_DRAWS_PER_OFFSET = 40  # many more than are needed, since those that round to zero are dropped


def tours_of_a_space(points: Array, domains: _kernel.Domains) -> Array:
    """Return the order of the domains, and the like orders of randomly turned points, each with its seams elsewhere."""
    rng = np.random.default_rng(0)
    count, axes = points.shape
    tours = [domains.locations]
    for _ in range(_TOURS - 1):
        rotation, _ = np.linalg.qr(rng.normal(size=(axes, axes)))
        turned = _kernel.Domains(np.arange(count), points @ rotation.astype(np.float32))
        tours.append(turned.locations)
    return np.stack(tours)


def offsets_by_radius(sizes: Array) -> Array:
    """Return a row of offsets for the radius 0, and one for each radius that fits a lattice of these sizes.

    The first axis is the fastest, and a tour is a lattice with one axis. Offsets are taken modulo the lattice's size.
    """
    rng = np.random.default_rng(0)
    strides = np.cumprod([1, *sizes[:-1]])
    rows = [np.zeros(_kernel.SWAP_OFFSET_COUNT, np.int64)]
    for radius in _RADII:
        if radius > max(sizes.max() / 2, 1):
            break
        offsets = _random_steps(rng, radius, len(sizes)) @ strides
        # Each offset comes with its opposite, so that a swap is as likely to be proposed as its reverse.
        half = np.resize(offsets, _kernel.SWAP_OFFSET_COUNT // 2)
        rows.append(np.concatenate([half, -half]))
    return (np.array(rows) % sizes.prod()).astype(np.intc)


def _random_steps(rng: np.random.Generator, radius: float, axes: int) -> Array:
    """Return rows of whole steps along the axes, none zero, in random directions and up to about this length."""
    count = _DRAWS_PER_OFFSET * _kernel.SWAP_OFFSET_COUNT
    directions = rng.normal(size=(count, axes))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    shares = rng.uniform(_SHORTEST_SHARE, 1, (count, 1))
    steps = np.rint(directions * shares * (radius + _ROUNDING_MARGIN)).astype(np.int64)
    if radius == 1:
        # The shortest steps go along each axis in turn, so that none is missed.
        steps = np.resize(np.eye(axes, dtype=np.int64), steps.shape)
    return steps[steps.any(axis=1)]
