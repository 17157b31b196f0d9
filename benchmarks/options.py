"""The options that the command line gives to every benchmark."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from typing import Any

FIRST_SEED = 1001


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user asked for. README.md explains each option."""

    peers: dict[str, str] = field(default_factory=dict)  # the shell command of each other solver, by its name
    seeds: int | None = None
    jobs: int = 1
    files: Sequence[str] = ()
    best_known: str | None = None  # the path of a table
    release: str | None = None  # the interpreter of another installation
    seconds: float | None = None

    def seed_range(self, default_count: int) -> range:
        """Return the seeds to run."""
        return range(FIRST_SEED, FIRST_SEED + (self.seeds or default_count))

    def required_files(self) -> Sequence[str]:
        """Return the files, for a benchmark that has none of its own."""
        if not self.files:
            raise SystemExit("give the instances with --file, and their best known costs with --best-known")
        return self.files


def in_parallel(jobs: int, function: Callable[..., Any], calls: Iterable[Sequence[Any]]) -> list[Any]:
    """Return the function's result for each tuple of arguments, computed in so many processes."""
    with ProcessPoolExecutor(jobs) as pool:
        futures = [pool.submit(function, *arguments) for arguments in calls]
        return [future.result() for future in futures]
