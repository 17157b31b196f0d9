"""The settings of tabu search, annealing and the auto method. They depend on an instance's size and structure alone."""

from collections.abc import Sequence

from qap_mpi import _kernel
from qap_mpi.search.problem import Problem

# ext/methods/auto.pxi says what each entry means. With geometry, good solutions share most of their structure, so many
# short searches from halfway between them pay. Without it they share little, and the searches must go deeper.
_WITH_GEOMETRY = {
    "size": 8,
    "size_growth": 1.7,
    "generations": 10,
    "generations_growth": 1.2,
    "effort_growth": 1.2,
    "radius": 0.3,
    "path_share": 0.5,
    "least_change": 0.15,
}
_WITHOUT_GEOMETRY = {
    "size": 5,
    "size_growth": 1.4,
    "generations": 8,
    "generations_growth": 1.2,
    "effort_growth": 1.5,
    "radius": 0.5,
    "path_share": 0.3,
    "least_change": 0.15,
}
# A longer tabu search only circles the region that it has found.
_LIMITS = {"largest_size": 200, "largest_effort": 20}

_TABU_MOVES_PER_FACILITY = 100
_ANNEALING_SWEEPS = 200


def _tabu(problem: Problem, walk: _kernel.Walk, moves: int, tenure: tuple[float, float]) -> _kernel.Tabu:
    """Moves and tenure are per facility."""
    shortest, longest = (max(int(share * problem.n), 1) for share in tenure)
    return _kernel.Tabu(walk, problem.twins_end, moves * problem.n, shortest, longest, reaction=0.2, memory=100)


def _usual_tenure(problem: Problem) -> tuple[float, float]:
    return (0.1, 0.6) if problem.has_geometry else (0, 0)


def tabu(problem: Problem, walk: _kernel.Walk) -> _kernel.Tabu:
    return _tabu(problem, walk, _TABU_MOVES_PER_FACILITY, _usual_tenure(problem))


def anneal(problem: Problem, walk: _kernel.Walk, sweeps: int = _ANNEALING_SWEEPS) -> _kernel.Anneal:
    return _kernel.Anneal(walk, problem.twins_end, sweeps, hot=12, cold=0.2)


def improvers(problem: Problem, walk: _kernel.Walk, only: str | None) -> list[_kernel.LocalSearch]:
    """What auto chooses among in its first round; `only` is tabu or anneal."""
    tabus: list[_kernel.LocalSearch] = [_tabu(problem, walk, 2 if problem.has_geometry else 10, _usual_tenure(problem))]
    if not problem.has_geometry:
        # The shortest tenure is best on dense random data, but gets lost on the plateaus of sparse data.
        tabus.append(_tabu(problem, walk, 20, (0.05, 0.4)))
    if only == "tabu" or (only is None and not problem.has_geometry):
        return tabus
    return [*([] if only else tabus), anneal(problem, walk, sweeps=30)]


def auto(
    problem: Problem, walk: _kernel.Walk, construction: _kernel.Construction, searches: Sequence[_kernel.LocalSearch]
) -> _kernel.Auto:
    schedule = _WITH_GEOMETRY if problem.has_geometry else _WITHOUT_GEOMETRY
    return _kernel.Auto(walk, construction, searches, problem.twins_end, schedule | _LIMITS)
