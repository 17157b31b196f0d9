"""Points whose distances resemble a given matrix. They guide searches and drawings; no claim rests on them."""

import numpy as np

from qap_mpi.model.matrices.basics import Array

# Only the distances to so many random locations are used, which keeps the work linear in n.
_LANDMARKS = 200
# A fit of Manhattan distances uses fewer, which lie far apart, since its work grows with their square.
_FAR_LANDMARKS = 24
# An axis is kept if its eigenvalue is at least this share of the first one's.
_LEAST_AXIS = 0.12
# Below this, in units of the squared largest distance, an eigenvalue is rounding.
_LEAST_EIGENVALUE = 1e-6
# Gradient steps that fit the far landmarks to each other, and then all points to those.
_LANDMARK_STEPS = 150
_POINT_STEPS = 30
# With a larger misfit the distances are not Manhattan ones on so many axes.
_LARGEST_MISFIT = 0.002


def recovered_points(distances: Array, axes: int) -> Array:
    """Return a point for each location of a symmetric matrix, on at most so many axes.

    If the distances are Manhattan ones, the points have just those, up to a scale. Otherwise their Euclidean distances
    come near, and axes that carry little are left out.
    """
    landmarks = np.random.default_rng(0).permutation(len(distances))[:_LANDMARKS]
    unit = np.abs(distances[landmarks]).max() or 1
    points, eigenvalues = _classical_scaling(distances[landmarks].T / unit, landmarks, axes)
    far_landmarks = _farthest_first(distances)
    to_far_landmarks = distances[far_landmarks].T / unit
    for count in range(1, points.shape[1] + 1):
        fit = _manhattan_fit(points[:, :count], to_far_landmarks, far_landmarks)
        if fit is not None:
            return fit.astype(np.float32, order="C")
    is_kept = eigenvalues >= _LEAST_AXIS * eigenvalues[0]
    return points[:, is_kept].astype(np.float32, order="C")


def _farthest_first(distances: Array) -> Array:
    """Return locations of which each is the farthest from those before it."""
    chosen = [int(distances[0].argmax())]
    while len(chosen) < min(_FAR_LANDMARKS, len(distances)):
        to_nearest_chosen = distances[chosen].min(axis=0)
        chosen.append(int(to_nearest_chosen.argmax()))
    return np.array(chosen)


def _classical_scaling(lengths: Array, landmarks: Array, axes: int) -> tuple[Array, Array]:
    """Return points and their axes' eigenvalues, by de Silva and Tenenbaum's landmark multidimensional scaling.

    `lengths` has each location's distances to the landmarks. Their squares, centred both ways and times -1/2, are the
    points' inner products.
    """
    squares = np.square(lengths, dtype=np.float64)
    squares -= squares[landmarks].mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    inner_products = -(squares[landmarks] + squares[landmarks].T) / 4
    values, vectors = np.linalg.eigh(inner_products)
    kept = [axis for axis in np.argsort(-values)[:axes] if values[axis] > _LEAST_EIGENVALUE]
    if not kept:
        return np.zeros((len(lengths), 1)), np.ones(1)
    return squares @ (vectors[:, kept] / np.sqrt(values[kept])) / -2, values[kept]


def _manhattan_fit(points: Array, lengths: Array, landmarks: Array) -> Array | None:
    """Return points with just these Manhattan distances to the landmarks, or None if none are found.

    Classical scaling turns and bends a grid. So the best of some random rotations is taken, and then straightened.
    """
    axes = points.shape[1]
    among_landmarks = lengths[landmarks]
    rotations, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(4**axes, axes, axes)))
    rotation = min(rotations, key=lambda each: _misfit(points[landmarks] @ each, among_landmarks))

    anchors = points[landmarks] @ rotation
    for _ in range(_LANDMARK_STEPS):
        anchors = _gradient_step(anchors, anchors, among_landmarks)
    if _misfit(anchors, among_landmarks) > _LARGEST_MISFIT:
        return None

    points = points @ rotation
    for _ in range(_POINT_STEPS):
        points = _gradient_step(points, anchors, lengths)
    # Points in a row must be level, or rounding would decide their order.
    spacing = lengths[lengths > 0].min(initial=1) / 2
    return np.rint((points - points[0]) / spacing) * spacing


def _gradient_step(points: Array, anchors: Array, lengths: Array) -> Array:
    """Return the points moved so that their Manhattan distances to the anchors come nearer to `lengths`."""
    offsets = points[:, None] - anchors
    errors = lengths - np.abs(offsets).sum(axis=2)
    descent = np.einsum("ijk,ij->ik", np.sign(offsets), errors)
    return points + descent / (len(anchors) * points.shape[1] ** 0.5)


def _misfit(points: Array, lengths: Array) -> float:
    """Return how far the points' Manhattan distances are from `lengths`, with both scaled to a norm of 1."""
    own = np.abs(points[:, None] - points).sum(axis=2)
    return float(np.linalg.norm(_normalised(own) - _normalised(lengths)))


def _normalised(matrix: Array) -> Array:
    return matrix / (np.linalg.norm(matrix) or 1)
