"""The benchmarks still fit the product. These tests run their parts at the smallest sizes, and time nothing."""

import importlib
import subprocess
import sys

import numpy as np
import pytest
from processes import ROOT, finish

import qap_mpi


@pytest.fixture
def benchmarks(monkeypatch):
    """Return a function that imports a module of the benchmarks, which are not installed."""
    monkeypatch.syspath_prepend(ROOT)
    return lambda name: importlib.import_module(f"benchmarks.{name}")


def test_every_benchmark_can_be_imported():
    done = subprocess.run([sys.executable, "-m", "benchmarks", "--help"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "hard21" in done.stdout


def test_a_disguised_copy_has_the_costs_of_its_original(benchmarks):
    original = qap_mpi.load("uniform20")
    copy = benchmarks("instances").disguised(original, seed=1)
    permutation = np.random.default_rng(0).permutation(original.n)
    assert copy.instance.cost(permutation) == original.cost(copy.to_original(permutation))


@pytest.mark.parametrize("topology", ["tree:4x2x3=1,10,100", "grid:4x6", "torus:2x3x4", "line:24"])
def test_the_referee_of_placements_agrees_with_the_product(benchmarks, topology):
    graph = benchmarks("graphs").generated("mesh:24", seed=1)
    permutation = np.random.default_rng(0).permutation(24)
    expected = qap_mpi.Instance(graph, topology).cost(permutation)
    assert benchmarks("placers").cost(graph, topology, permutation) == expected


def test_the_probe_of_the_search_time_sees_the_search(benchmarks):
    done = finish([*benchmarks("commands").probe_command("search_time.py"), "run", "uniform20", "--iterations", "5"])
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) > 0


@pytest.mark.mpi
def test_the_probe_of_memory_reports_rank_0_alone(benchmarks):
    run = benchmarks("commands").run_measured(2, "uniform20", "--iterations", 2)
    assert len(run.records) == 1
    assert run.megabytes > 1


@pytest.mark.mpi
def test_the_probe_of_gossip_sees_messages(benchmarks):
    arguments = ["uniform20", "--cooperate", "--iterations", 4000, "--target", "none"]
    run = benchmarks("commands").run_probed("gossip_traffic.py", 2, *arguments)
    assert [record["receivers"] for record in run.records] == [1, 1]


@pytest.mark.mpi
def test_the_probe_of_a_team_sees_messages(benchmarks):
    graph = benchmarks("graphs").generated("mesh:1024", seed=1)
    problem = benchmarks("placers").write_problem(".", graph, "grid:32x32")
    run = benchmarks("commands").run_probed("team_traffic.py", 2, *problem, "--cooperate", "--time", 1)
    assert len(run.records) == 2
    assert all(record["bytes_sent"] > 0 for record in run.records)
