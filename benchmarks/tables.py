"""The printing of a benchmark's table."""

from collections.abc import Iterable, Sequence

from qap_mpi.text import aligned

# What the tables call this installation, and the one of --release.
OURS = "qap_mpi"
RELEASE = "release"


def show(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table with aligned columns."""
    print(aligned([heading, *rows]), flush=True)


def formatted(numbers: Iterable[float], specification: str) -> list[str]:
    """Return the numbers as cells of one format, such as ".2f"."""
    return [format(number, specification) for number in numbers]
