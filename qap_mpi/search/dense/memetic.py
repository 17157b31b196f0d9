"""The memetic algorithm's schedule and local searches. They depend on an instance's size and structure alone."""

import math
from collections.abc import Sequence

import numpy as np

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array
from qap_mpi.search import structure
from qap_mpi.search.dense import local_searches, tuning
from qap_mpi.search.dense.flow_graph import flow_graph, has_few_flows, has_groups
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.rounding import rounds_deltas
from qap_mpi.search.symmetry import mirror_images


def build(
    problem: DenseProblem,
    walk: _kernel.Walk,
    construction: _kernel.Construction,
    searches: Sequence[_kernel.LocalSearch],
    team: int,
) -> _kernel.Memetic:
    graph = problem.kept(flow_graph) if problem.kept(has_groups) else None
    neighbours = None if graph is None else (graph.starts, graph.arcs["other"])
    alike = problem.twins_end, neighbours, problem.kept(_images)
    parts = walk, construction, searches, *alike, vars(schedule(problem))
    if team == 1:
        return _kernel.Memetic(*parts)
    reach = 1 + tuning.COOPERATION.reach_of_a_doubling * math.log2(team)
    return _kernel.SharedMemetic(*parts, reach=reach, told=tuning.COOPERATION.members_told)


def schedule(problem: DenseProblem) -> tuning.MemeticSchedule:
    if local_searches.has_rank_one(problem):
        return tuning.WITH_RANK_ONE
    if _is_irregular(problem):
        return tuning.WITH_GROUPS
    if not problem.has_geometry:
        return tuning.WITHOUT_GEOMETRY
    return tuning.WITH_HEAVY_FLOWS if problem.kept(_has_heavy_flows) else tuning.WITH_GEOMETRY


def searches(problem: DenseProblem, walk: _kernel.Walk, only: str | None) -> list[_kernel.LocalSearch]:
    """Those that improve the children, at their first effort; `only` is tabu or anneal."""
    if only is None and local_searches.has_rank_one(problem):
        return [local_searches.rank_one_tabu(problem, walk)]
    chosen: list[_kernel.LocalSearch] = []
    if only != "anneal":
        chosen += [local_searches.tabu(problem, walk, settings) for settings in _tabus(problem)]
    if only == "anneal" or (only is None and problem.has_geometry):
        chosen.append(local_searches.annealing(problem, walk, tuning.SHORT_ANNEALING))
    if only is None and has_few_flows(problem):
        chosen.append(local_searches.ruin_and_recreate(problem, walk, tuning.SHORT_RUIN))
    return chosen


def iteration_work(problem: DenseProblem) -> int:
    """About that of one of the first children."""
    move = problem.matrices.rounded_work if problem.kept(rounds_deltas) else problem.matrices.delta_work
    return 5000 + _tabus(problem)[-1].moves * problem.n * move


def _tabus(problem: DenseProblem) -> Sequence[tuning.TabuSettings]:
    if _is_irregular(problem):
        return [tuning.TABU_WITH_GROUPS]
    if not problem.has_geometry:
        return tuning.TABUS_WITHOUT_GEOMETRY
    return [tuning.SHORT_TABU if problem.kept(_has_heavy_flows) else tuning.TABU_WITH_GEOMETRY]


def _images(problem: DenseProblem) -> Array | None:
    """Pairs of permutations, of the facilities and of the locations, that change only a solution's linear term."""
    if problem.linear is None or problem.n < tuning.PORTFOLIO.least_size_to_mirror:
        return None
    same = np.arange(problem.n)
    pairs = [(p, same) for p in mirror_images(problem.a)] + [(same, p) for p in mirror_images(problem.b)]
    return np.array(far, np.int16) if (far := [(p, q) for p, q in pairs if (p != q).mean() > 0.5]) else None


def _is_irregular(problem: DenseProblem) -> bool:
    directions = min(problem.n, structure.SAMPLE_SIZE)
    return problem.kept(has_groups) and min(problem.effective_ranks) * directions >= tuning.PORTFOLIO.irregular


def _has_heavy_flows(problem: DenseProblem) -> bool:
    return max(structure.unevenness(problem.a), structure.unevenness(problem.b)) > tuning.PORTFOLIO.heavy_flows
