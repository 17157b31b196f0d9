"""SciPy's arguments, checked as SciPy checks them. Programs look for the wording of its errors and warnings."""

import operator
import warnings
from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from qap_mpi import _kernel
from qap_mpi.errors import InputError, suggestion
from qap_mpi.io.formats.objects import is_frame, is_graph
from qap_mpi.labelled.instance import Instance, TooFewLocations, with_changes
from qap_mpi.matrices.basics import Array
from qap_mpi.search.settings import OPTIONS

# But for P0, these steer SciPy's own algorithms and leave the problem as it is, so they have no effect.
OWN_OPTIONS = {"faq": ("P0", "shuffle_input", "maxiter", "tol"), "2opt": ()}
_SHARED = ("maximize", "partial_match", "partial_guess", "rng")


def known_options(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    known = (*_SHARED, *OPTIONS, *OWN_OPTIONS.get(method, ()))
    if unknown := [str(option) for option in options if option not in known]:
        category = import_module("scipy.optimize").OptimizeWarning if find_spec("scipy") else UserWarning
        message = f"Unknown solver options: {', '.join(unknown)}{suggestion(unknown[0], known)}"
        warnings.warn(message, category, stacklevel=3)
    kept = {option: value for option, value in options.items() if option in known}
    if kept.get("maxiter") is not None and operator.index(kept["maxiter"]) <= 0:
        raise InputError("'maxiter' must be a positive integer")
    if kept.get("tol") is not None and kept["tol"] <= 0:
        raise InputError("'tol' must be a positive float")
    return kept


def instance_from(A: Any, B: Any, options: Mapping[str, Any]) -> Instance:
    """Graphs of unequal size can be matched, which is maximising."""
    maximize, given = options.get("maximize", False), {"A": A, "B": B}
    for letter, matrix in given.items():
        if is_frame(matrix) and matrix.shape[1:] == matrix.shape[:1] and np.asarray(matrix).dtype.kind in "biuf":
            given[letter] = np.asarray(matrix)  # SciPy goes by position
        elif not (is_frame(matrix) or is_graph(matrix) or hasattr(matrix, "toarray") or isinstance(matrix, str)):
            try:
                given[letter] = matrix = np.atleast_2d(matrix)
            except ValueError:
                raise InputError(f"{letter} has rows of different lengths") from None
            if matrix.ndim > 2:
                raise InputError("`A` and `B` must have exactly two dimensions")
            if matrix.shape[0] != matrix.shape[1]:
                raise InputError(f"`{letter}` must be square, but has shape {matrix.shape}")
    try:
        instance = Instance(given["A"], given["B"], maximize=maximize)
        if len(instance.flows) != instance.n and not maximize and not isinstance(B, str):
            raise TooFewLocations
    except TooFewLocations:
        raise InputError("`A` and `B` matrices must be of equal size, unless graphs are matched by maximize") from None
    if (match := options.get("partial_match")) is None:
        return instance
    return with_changes(instance, fixed=_pairs(match, "partial_match", "seeds", instance))


def _pairs(given: Any, option: str, noun: str, instance: Instance) -> Array:
    pairs = np.atleast_2d(list(given.items()) if isinstance(given, dict) else given)
    if pairs.size == 0:
        return np.zeros((0, 2), np.int64)
    checks = {
        f"can have only as many {noun} as there are nodes": lambda: len(pairs) > len(instance.flows),
        "must have two columns": lambda: pairs.shape[1] != 2,
        "must have exactly two dimensions": lambda: pairs.ndim != 2,
        "must hold whole numbers": lambda: pairs.dtype.kind not in "iuf" or (pairs % 1 != 0).any(),
        "must contain only positive indices": lambda: (pairs < 0).any(),
        "entries must be less than number of nodes": lambda: (pairs >= [len(instance.flows), instance.n]).any(),
        "column entries must be unique": lambda: any(len(set(column)) < len(pairs) for column in pairs.T.tolist()),
    }
    for complaint, fails in checks.items():
        if fails():  # type: ignore[no-untyped-call]
            raise InputError(f"`{option}` {complaint}")
    return pairs.astype(np.int64)


def seed_from(rng: Any) -> int:
    is_global = rng is None or rng is np.random
    if is_global or isinstance(rng, np.random.RandomState):
        return int((np.random if is_global else rng).randint(1, 2**31 - 1))
    try:
        return int(np.random.default_rng(rng).integers(1, 2**31 - 1))
    except (TypeError, ValueError):
        raise InputError(f"rng must be None, a seed or a NumPy generator, not {rng!r}") from None


def start_from(instance: Instance, options: Mapping[str, Any]) -> tuple[Array | None, float]:
    """The fixed assignments, then those of the guess or of P0, then the rest in order; and the trust in them."""
    guess = options.get("partial_guess")
    guessed = [] if guess is None else list(_pairs(guess, "partial_guess", "entries", instance))
    rounded, confidence = _rounded(instance, options.get("P0"))
    if guess is None and not rounded:
        return None, 0
    start = np.full(len(instance.flows), -1)
    for facility, location in [*instance.fixed, *guessed, *rounded]:
        if start[facility] < 0 and location not in start:
            start[facility] = location
    start[start < 0] = np.setdiff1d(np.arange(instance.n), start)[: (start < 0).sum()]
    return start, confidence


def _rounded(instance: Instance, P0: Any) -> tuple[list[tuple[int, int]], float]:
    """The pairs of the permutation nearest to P0, and its weight there above that in the uniform matrix."""
    if P0 is None or isinstance(P0, str):
        if P0 not in (None, "barycenter", "randomized"):
            raise InputError(f"Invalid 'P0' parameter {P0!r}: give barycenter, randomized or a matrix")
        return [], 0
    free, open_ = (np.delete(np.arange(instance.n), used) for used in instance.fixed.T)
    shares = np.atleast_2d(np.asarray(P0, np.float64))
    if shares.shape != (len(free), len(free)):
        raise InputError("`P0` matrix must have shape m' x m', where m'=n-m")
    if (shares < 0).any() or not np.allclose([shares.sum(axis=0), shares.sum(axis=1)], 1, atol=1e-2):
        raise InputError("`P0` matrix must be doubly stochastic")
    nearest = _kernel.cheapest_assignment(np.ascontiguousarray(-shares))
    weight = (shares[np.arange(len(free)), nearest].sum() - 1) / max(len(free) - 1, 1)
    pairs = zip(free.tolist(), open_[nearest].tolist(), strict=True)
    return [(i, k) for i, k in pairs if i < len(instance.flows)], min(max(weight, 0), 1)
