"""Generated instances that took no part in tuning, and what each component of the portfolio gains."""

import dataclasses
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import networkx
import numpy as np

import qap_mpi
from benchmarks.contest import contest
from benchmarks.instances import gaps, load
from benchmarks.options import Options, in_parallel
from benchmarks.standard_time import standard_second
from benchmarks.tables import OURS, formatted, show
from qap_mpi.model.labelled import generators
from qap_mpi.search.dense import portfolio

_SEED = 20261224


def _rounded_distances(points: np.ndarray) -> np.ndarray:
    return np.rint(np.linalg.norm(points[:, None] - points, axis=2))


def _heavy_flows(n: int) -> qap_mpi.Instance:
    """Return an instance like tai*b: sites in clusters of about 12, and flows that are uniform in their logarithm."""
    rng = np.random.default_rng([_SEED, n])
    centres = 1000 * rng.random((n // 12, 2))
    sites = centres[rng.integers(len(centres), size=n)] + 60 * rng.normal(size=(n, 2))
    flows = np.floor(10 ** rng.uniform(-4, 4, (n, n)))
    np.fill_diagonal(flows, 0)
    return qap_mpi.Instance(flows, _rounded_distances(sites))


def _regular_copy(n: int) -> qap_mpi.Instance:
    """Return the problem of matching a regular graph with a renumbered copy, as one to minimise."""
    graph = networkx.to_numpy_array(networkx.random_regular_graph(8, n, seed=_SEED), dtype=int)
    order = np.random.default_rng(_SEED).permutation(n)
    return qap_mpi.Instance(-graph, graph[np.ix_(order, order)])


def _large_layout(n: int) -> qap_mpi.Instance:
    """Return a layout on a grid, whose flows fall with the distance between hidden points."""
    rng = np.random.default_rng(_SEED)
    hidden_distances = _rounded_distances(100 * rng.random((n, 2)))
    flows = np.rint(100 * np.exp(-hidden_distances / 15) * rng.random((n, n)))
    return qap_mpi.Instance(flows + flows.T, f"grid:{n // 40}x40")


_UNSEEN = {
    "like tai60a": partial(generators.uniform, 60, _SEED),
    "like tai90a": partial(generators.uniform, 90, _SEED),
    "like tai120b": partial(_heavy_flows, 120),
    "like tai160b": partial(_heavy_flows, 160),
    "like sko110": partial(generators.grid, 110, _SEED),
    "like sko144": partial(generators.grid, 144, _SEED),
}
# The other components do best on public instances, which the user gives.
_INSTANCE_FOR_COMPONENT = {
    "blocks": partial(generators.uniform, 2000, _SEED),
    "neighbourhoods": partial(_regular_copy, 160),
    "frank_wolfe": partial(generators.uniform, 500, _SEED),
    "spectral": partial(_large_layout, 1200),
}


def unseen(options: Options) -> None:
    """Show the gaps to the least cost that any run found."""
    with tempfile.TemporaryDirectory() as folder:
        paths = []
        for title, generate in _UNSEEN.items():
            instance = generate()
            paths.append(f"{folder}/{title}.npz")
            np.savez(paths[-1], A=instance.A, B=instance.B)
        # A contest wants a best known cost. No run can reach 0.
        table = Path(folder, "best_known.csv")
        table.write_text("file,best_known\n" + "".join(f"{path},0\n" for path in paths))
        with_table = dataclasses.replace(options, best_known=str(table))
        outcomes = contest(with_table, paths, seconds=1.8, seed_count=10, stops_at_best_known=False)

    least = np.hstack([own.costs for own in outcomes.values()]).min(axis=1)
    columns = [[*_UNSEEN, "mean"]]
    for own in outcomes.values():
        means = gaps(own.costs, least).mean(axis=1)
        columns.append(formatted([*means, means.mean()], ".3f"))
    show(["gap %", *outcomes], zip(*columns, strict=True))


def components(options: Options) -> None:
    """Show how much higher the cost is without a component. `--file COMPONENT=FILE` adds a row."""
    seconds = (options.seconds or 2) * standard_second(options.release, options.jobs)
    rows = []
    for case in (*_INSTANCE_FOR_COMPONENT, *options.files):
        component, _, file = case.partition("=")
        calls = [(options, component, file, seconds, seed) for seed in options.seed_range(5)]
        ours, without = np.mean(in_parallel(options.jobs, _costs_with_and_without, calls), axis=0)
        rows.append([component, Path(file).name, f"{ours:.0f}", f"{100 * (without - ours) / abs(ours):.3f}"])
    show(["component", "on", OURS, "without it, % higher"], rows)


def _costs_with_and_without(options: Options, component: str, file: str, seconds: float, seed: int) -> list[float]:
    """Return the cost of the whole portfolio, and of the portfolio without that component."""
    others = tuple(each for each in portfolio.COMPONENTS if each.name != component)
    if len(others) == len(portfolio.COMPONENTS):
        raise SystemExit(f"{component} is no component; these are: {', '.join(each.name for each in others)}")
    costs = []
    for chosen in (portfolio.COMPONENTS, others):
        instance = _instance_for(component, file, options.best_known)
        with mock.patch.object(portfolio, "COMPONENTS", chosen):
            costs.append(qap_mpi.solve(instance, time=seconds, seed=seed).cost)
    return costs


def _instance_for(component: str, file: str, table: str | None) -> qap_mpi.Instance:
    if file:
        return load(file, table)
    return _INSTANCE_FOR_COMPONENT[component]()
