"""quadratic_assignment, a stand-in for SciPy's function of that name."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qap_mpi import scipy_options
from qap_mpi.api import PythonJob, result_of
from qap_mpi.errors import InputError
from qap_mpi.matrices.basics import Array
from qap_mpi.search.plan import Quick
from qap_mpi.search.settings import METHODS, OPTIONS


class OptimizeResult(dict[str, Any]):
    """A dict whose keys are also attributes, like SciPy's."""

    col_ind: Array
    fun: float
    nit: int

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


def quadratic_assignment(
    A: ArrayLike, B: ArrayLike, method: str = "faq", options: Mapping[str, Any] | None = None
) -> OptimizeResult:
    """Minimise ``trace(A.T @ P @ B @ P.T)`` over permutation matrices P, in place of SciPy's function.

    Parameters
    ----------
    A, B : array_like
        Square matrices, sparse matrices, DataFrames or networkx graphs. When maximising they may differ in size.
    method : str, default "faq"
        SciPy's "faq" and "2opt" both run "auto". The other methods of `solve` may be named too.
    options : dict, optional
        SciPy's `maximize`, `partial_match`, `partial_guess`, `P0` and `rng`, and the budgets and method options of
        `solve`. Without a budget it runs FAQ to its end, and then searches briefly.

    Returns
    -------
    OptimizeResult
        With `col_ind` (the permutation), `fun` (its cost) and `nit`; and `assignment`, if the input has labels.

    Examples
    --------
    >>> from qap_mpi import quadratic_assignment
    >>> flow = [[0, 5, 2], [5, 0, 3], [2, 3, 0]]
    >>> distance = [[0, 8, 15], [8, 0, 13], [15, 13, 0]]
    >>> result = quadratic_assignment(flow, distance)
    >>> result.fun, result.col_ind.tolist()
    (218, [0, 1, 2])
    """
    began, name = time.perf_counter(), str(method).lower()
    if name not in (known := (*scipy_options.OWN_OPTIONS, *METHODS)):
        raise InputError(f"unknown method {method!r}; choose one of {', '.join(known)}")
    options = scipy_options.known_options(name, options or {})
    if getattr(A, "shape", None) == getattr(B, "shape", None) == (0, 0):
        return OptimizeResult(col_ind=np.zeros(0, np.int64), fun=0, nit=0)
    instance = scipy_options.instance_from(A, B, options)
    settings = {option: value for option, value in options.items() if option in OPTIONS and value is not None}
    settings.setdefault("method", name if name in METHODS else "auto")
    if "seed" not in settings:
        settings["seed"] = scipy_options.seed_from(options.get("rng"))
    start, confidence = scipy_options.start_from(instance, options)
    quick = None
    if not settings.keys() & {"time", "iterations", "stall"}:
        if settings["method"] == "auto":
            settings["iterations"], quick = 1, Quick(began, confidence)
        else:
            settings |= {"iterations": 20 * min(instance.n, 100), "time": min(1 + instance.n / 25, 30)}
    result = result_of(PythonJob(instance, settings, start, quick=quick))
    return OptimizeResult(
        col_ind=result.permutation,
        fun=result.cost,
        nit=max(result.iterations, 1) if len(instance.fixed) < len(instance.flows) else 0,
        **({} if result.assignment is None else {"assignment": result.assignment}),
    )
