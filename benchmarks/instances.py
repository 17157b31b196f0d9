"""Instances with their best known costs, disguised copies of them, and gaps."""

import csv
import math
import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import qap_mpi
from qap_mpi.io.qaplib import format_qaplib


class Disguise(NamedTuple):
    """A copy of an instance, renumbered at random and with its two matrices exchanged."""

    instance: qap_mpi.Instance
    locations: np.ndarray  # the original location that each facility of the copy stands for
    facilities: np.ndarray  # the original facility that each location of the copy stands for

    def to_original(self, permutation: np.ndarray) -> np.ndarray:
        """Return a solution of the copy as one of the original."""
        return self.locations[np.argsort(self.facilities[permutation])]


def disguised(original: qap_mpi.Instance, seed: int) -> Disguise:
    """Return a copy with the same optimum, on which no solver gains from the published order."""
    locations = np.random.default_rng([seed, 0]).permutation(original.n)
    facilities = np.random.default_rng([seed, 1]).permutation(original.n)
    flows = original.B[np.ix_(locations, locations)]
    distances = original.A[np.ix_(facilities, facilities)]
    return Disguise(qap_mpi.Instance(flows, distances), locations, facilities)


def best_known_in(table: str | None, name: str, otherwise: float | None = None) -> float:
    """Return a file's cost from a CSV table with the columns file and best_known."""
    if table is not None:
        for row in csv.DictReader(Path(table).read_text().splitlines()):
            if Path(row["file"]).name == Path(name).name:
                return int(row["best_known"])
    if otherwise is None:
        raise SystemExit(f"{name} has no best known cost: give a table with --best-known")
    return otherwise


@cache
def load(name: str, table: str | None = None) -> qap_mpi.Instance:
    """Return an instance with a best known cost, which is the table's if that has one."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        instance = qap_mpi.load(name)
    instance.best_known = best_known_in(table, name, instance.best_known)
    return instance


def write_qaplib(path: str | Path, instance: qap_mpi.Instance) -> None:
    """Write an instance in the format that every solver reads."""
    Path(path).write_text(format_qaplib(instance))


def gaps(costs: np.ndarray, references: Sequence[float]) -> np.ndarray:
    """Return the percentages by which each row of costs lies above that row's reference cost."""
    column = np.array(references)[:, None]
    return 100 * (costs - column) / np.maximum(column, 1)  # the optimum of esc16f is 0


def seconds_to_target(result: qap_mpi.Result) -> float:
    """Return when a run of one trial reached its target, or infinity if it did not."""
    (trial,) = result.trials
    if trial.time_to_target is None:
        return math.inf
    return trial.time_to_target
