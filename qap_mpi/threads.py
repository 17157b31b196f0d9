"""One BLAS thread for each rank: it has one core, and sums must not depend on how they are split."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders = 0  # the calls that are within `one_blas_thread`
_limits: list[Any] = []  # undone from the last to the first, they restore the caller's settings


@cache
def _blas() -> Any:
    """Return the controller of the BLAS libraries that are loaded. Finding them takes milliseconds."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread for the time of the block.

    The setting is the whole process's, so of blocks that overlap, the last to end restores it.
    """
    global _holders
    with _lock:
        if _holders == 0:
            _limit_threads()
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                while _limits:
                    _limits.pop().restore_original_limits()
                _let_other_threads_set_it()


def hold_new_libraries() -> None:
    """Extend the limit to libraries that have been loaded since it was first set, as SciPy's own BLAS is."""
    with _lock:
        _blas.cache_clear()
        if _holders:
            _limit_threads()


def _limit_threads() -> None:
    _limits.append(_blas().limit(limits=1))
    _let_other_threads_set_it()


def _let_other_threads_set_it() -> None:
    # threadpoolctl 3.8 ignores other threads until the one that last set OpenBLAS has left a `with` block.
    with _blas().limit():
        pass
