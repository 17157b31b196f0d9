"""The errors that users are meant to read."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input or usage. The message names the place and the cause.

    Examples
    --------
    >>> import qap_mpi
    >>> try:
    ...     qap_mpi.Instance([[0, 1]], "line:2")
    ... except qap_mpi.InputError as error:
    ...     print(error)
    A must be square, but is 1 x 2
    """


class LaunchError(InputError):
    """A mistake in how the program was started, which each process finds by itself, without MPI."""


class RunError(RuntimeError):
    """A failure that is not the input's fault, such as a full disk."""


@contextmanager
def at_place(place: str) -> Iterator[None]:
    """Name the file or option in the input errors of a step that does not know it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return "; did you mean ...?" to end a message with, or nothing if no choice is close to the word."""
    from difflib import get_close_matches

    by_lower_case = {choice.lower(): choice for choice in choices}
    close = [by_lower_case[match] for match in get_close_matches(word.lower(), by_lower_case, n=3)]
    if not close:
        return ""
    return f"; did you mean {' or '.join(close)}?"


def describe(error: BaseException) -> str:
    """Return the cause in words, without an error number."""
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    return str(error) or type(error).__name__


def message_for(error: BaseException, names_file: bool = True) -> str:
    """Return the line that tells a user of any error. That of the system names its file, unless the caller does."""
    if isinstance(error, KeyboardInterrupt):
        return str(error) or "interrupted"
    if isinstance(error, OSError) and error.filename and names_file:
        return f"{error.filename}: {describe(error)}"
    if isinstance(error, InputError | RunError | OSError | MemoryError):
        return describe(error)
    return f"unexpected {type(error).__name__}: {error} (QAP_MPI_DEBUG=1 shows where)"
