"""Assembles the kernel's parts into the method that the settings name."""

from qap_mpi import _kernel
from qap_mpi.search.dense import auto, constructions, tuning
from qap_mpi.search.dense.openings import openings
from qap_mpi.search.dense.problem import Problem
from qap_mpi.search.settings import Settings, is_default_method

# Listing the pairs of all would take seconds.
_MOST_ITEMS_IN_OPENINGS = 750
_REACTIVE_ALPHAS = [tenths / 10 for tenths in range(1, 11)]


def uses_improvers(settings: Settings) -> bool:
    """Whether the run uses only tabu search and annealing, to which the order of the facilities means nothing."""
    return settings.local_search in ("tabu", "anneal") or (settings.method == "auto" and settings.local_search is None)


def build_method(problem: Problem, settings: Settings, walk: _kernel.Walk, team: int = 1) -> _kernel.Method:
    """`team` is the number of ranks that cooperate."""
    if settings.method == "fant":
        assert settings.reinforcement is not None
        return _kernel.Fant(walk, settings.reinforcement)
    name, construction = settings.local_search, _construction(problem, settings, walk)
    if settings.method == "auto":
        own = uses_improvers(settings)
        searches = tuning.improvers(problem, walk, name) if own else [local_search(str(name), problem, settings, walk)]
        pool = tuning.pool(problem, walk, construction, searches, team)
        return auto.race(problem, walk, pool, is_default_method(settings), team)
    search = local_search(name, problem, settings, walk) if name else _kernel.NonExhaustive(walk, shake=True)
    if settings.method == "grasp-pr":
        assert settings.elite_size is not None
        return _kernel.GraspWithRelinking(walk, construction, search, settings.elite_size)
    return _kernel.Grasp(walk, construction, search)


def _construction(problem: Problem, settings: Settings, walk: _kernel.Walk) -> _kernel.Construction:
    if settings.beta is None:
        return constructions.build(str(settings.construction), problem, walk)
    alphas = [settings.alpha] if isinstance(settings.alpha, float) else _REACTIVE_ALPHAS
    items = _MOST_ITEMS_IN_OPENINGS if settings.method == "auto" else problem.n
    return _kernel.Greedy(walk, problem.kept(openings, settings.beta, items), alphas)


def local_search(name: str, problem: Problem, settings: Settings, walk: _kernel.Walk) -> _kernel.LocalSearch:
    best = settings.improvement == "best"
    match name:
        case "2-exchange":
            return _kernel.TwoExchange(walk, best)
        case "3-exchange":
            return _kernel.ThreeExchange(walk, best)
        case "adjacent":
            return _kernel.AdjacentSwap(walk, best)
        case "lambda" | "nstar":
            return _kernel.ChainSearch(walk, both_moved=name == "nstar")
        case "tabu":
            return tuning.tabu(problem, walk)
        case "anneal":
            return tuning.anneal(problem, walk)
    members = [local_search(member, problem, settings, walk) for member in settings.neighbourhoods or ()]
    return {"random": _kernel.RandomNeighbourhood, "vnd": _kernel.VariableNeighbourhood}[name](walk, members)
