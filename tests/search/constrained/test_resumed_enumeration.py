"""A proof by enumeration goes on where it was stopped."""

import itertools

import numpy as np
import pytest
from clocks import progress_at_every_poll
from small_problems import draw

from qap_mpi import Instance, _kernel, read_results, solve
from qap_mpi.search.constrained import enumeration
from qap_mpi.search.constrained.problem import ConstrainedProblem
from qap_mpi.search.constrained.prover import EnumerationProver
from qap_mpi.search.presolve.reductions import general_form


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(enumeration, "CELLS_IN_A_BATCH", 40)


def new_prover(problem, saved=None):
    monitor = _kernel.Monitor(problem.n, 0, problem.index_type)
    prover = EnumerationProver(problem, monitor, is_wanted=True, must_finish=True)
    for name, array in (saved or {}).items():
        prover.state()[name][...] = array
    return prover, monitor


@pytest.mark.parametrize("rules", ["sizes", "pairs", "terms"])
def test_a_proof_that_is_restored_after_every_batch_lists_each_node_once(rules):
    drawn = draw(1, "negative", rules)
    problem = ConstrainedProblem(general_form(drawn.instance).problem)
    whole = list(enumeration.batches(problem, problem.pairs))
    assert len(whole) > 3

    prover, monitor = new_prover(problem)
    for batch_count in range(len(whole) + 1):
        assert prover.nodes == sum(batch.nodes for batch in whole[:batch_count])
        assert not prover.has_proven
        prover, monitor = new_prover(problem, prover.state())
        prover.step()
    assert prover.has_proven
    assert drawn.costs[tuple(monitor.best_permutation)] == drawn.optimum


def test_a_place_that_was_saved_with_other_batches_is_not_trusted(monkeypatch):
    drawn = draw(1, "whole", "sizes")
    problem = ConstrainedProblem(general_form(drawn.instance).problem)
    prover, _ = new_prover(problem)
    for _ in range(8):
        prover.step()
    monkeypatch.setattr(enumeration, "CELLS_IN_A_BATCH", 12)
    resumed, _ = new_prover(problem, prover.state())
    while resumed.may_finish:
        resumed.step()
    assert resumed.nodes - prover.nodes == sum(batch.nodes for batch in enumeration.batches(problem, problem.pairs))


def test_a_proof_that_was_asked_for_outlasts_its_estimate(monkeypatch):
    monkeypatch.setattr(enumeration, "estimated_nodes", lambda problem: 1)
    monkeypatch.setattr(enumeration, "MOST_NODES", 1)
    with _kernel.replaced_clock(lambda work: work / 2e9):
        assert solve(draw(1, "whole", "sizes").instance, prove=True, time=1).stop_reason == "optimal"


def test_run_resumes_an_interrupted_enumeration(cli, monkeypatch):
    flows, distances = np.random.default_rng(0).integers(1, 9, (2, 6, 6))
    np.savetxt("flows.txt", flows, "%d")
    np.savetxt("distances.txt", distances, "%d")
    instance = Instance(flows, distances, apart=[(0, 1, 2)])
    layouts = [p for p in itertools.permutations(range(6)) if min(distances[p[0], p[1]], distances[p[1], p[0]]) >= 2]

    listed = []
    all_batches = enumeration.batches

    def recorded_batches(problem, pairs, rng=None, after=None):
        for batch in all_batches(problem, pairs, rng, after):
            if rng is None:
                listed.extend(map(tuple, batch.layouts.tolist()))
            yield batch

    monkeypatch.setattr(enumeration, "batches", recorded_batches)
    # The clock runs so quickly that the callback is asked after every batch.
    with _kernel.replaced_clock(lambda work: work / 1e6), progress_at_every_poll():
        stopped = solve(instance, prove=True, output="proof.h5", callback=lambda progress: len(listed) > 200)
    assert stopped.stop_reason == "interrupted"
    assert 200 < len(listed) < len(layouts)

    problem = "--flow", "flows.txt", "--distance", "distances.txt", "--apart", "1,2=2"
    cli("run", *problem, "--prove", "-o", "proof.h5", "--resume")
    (result,) = read_results("proof.h5")
    assert (result.stop_reason, result.cost) == ("optimal", min(map(instance.cost, layouts)))
    assert sorted(listed) == layouts
