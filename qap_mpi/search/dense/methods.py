"""Assembles the kernel's parts into the method that the settings name."""

import pkgutil

from qap_mpi import _kernel
from qap_mpi.search.dense import constructions, memetic, tuning
from qap_mpi.search.dense.own_methods import OwnMethods
from qap_mpi.search.dense.portfolio import Context, portfolio
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.registry import LOCAL_SEARCHES
from qap_mpi.search.settings import Settings, count_for, is_default_method, is_own

# The default method takes its opening pairs from this many facilities and locations. Listing the pairs of all would
# take seconds on a large problem.
_MOST_ITEMS_IN_OPENINGS = 750


def ignores_order(settings: Settings) -> bool:
    """Return whether the run uses only the default method's local searches.

    The order of the facilities means nothing to those, so the problem may be rearranged for them.
    """
    name = settings.local_search
    if name is None:
        return settings.method == "auto"
    return not is_own(name) and LOCAL_SEARCHES[name].belongs_to_auto


def is_brief(problem: DenseProblem, settings: Settings) -> bool:
    """Return whether the iterations would end before a further component of the portfolio had repaid its setting up."""
    iterations = count_for(settings.iterations, problem.source.n)
    if iterations is None or problem.n > tuning.PORTFOLIO.brief_size:
        return False
    return iterations * memetic.iteration_work(problem) < tuning.PORTFOLIO.brief_work


def build_method(
    problem: DenseProblem,
    settings: Settings,
    walk: _kernel.Walk,
    team: int = 1,
    own: OwnMethods | None = None,
    rank: int = 0,
) -> _kernel.Method:
    """Return the method that moves the walk.

    `team` is the number of ranks that cooperate, `own` has the user's functions, and `rank` is within the trial.
    """
    if settings.method == "fant":
        assert settings.reinforcement is not None
        return _kernel.Fant(walk, settings.reinforcement)

    construction = _chosen_construction(problem, settings, walk, own)
    if settings.method == "auto":
        if ignores_order(settings):
            searches = memetic.searches(problem, walk, settings.local_search)
        else:
            searches = [_chosen_search(problem, settings, walk, own)]
        main_component = memetic.build(problem, walk, construction, searches, team)
        is_alone = not is_default_method(settings) or is_brief(problem, settings)
        return portfolio(Context(problem, walk, team, rank), main_component, is_alone=is_alone)

    search = _chosen_search(problem, settings, walk, own)
    if settings.method == "grasp-pr":
        assert settings.elite_size is not None
        return _kernel.GraspWithRelinking(walk, construction, search, settings.elite_size)
    return _kernel.Grasp(walk, construction, search)


def local_search(name: str, problem: DenseProblem, settings: Settings, walk: _kernel.Walk) -> _kernel.LocalSearch:
    """Return the local search of this name, as its row in the registry describes it."""
    row = LOCAL_SEARCHES[name]
    keywords = dict(row.keywords)
    if row.takes_improvement:
        keywords["best"] = settings.improvement == "best"
    if row.default_neighbourhoods:
        assert settings.neighbourhoods is not None
        keywords["searches"] = [local_search(member, problem, settings, walk) for member in settings.neighbourhoods]

    code = pkgutil.resolve_name(row.code)
    if isinstance(code, type):
        return code(walk, **keywords)
    return code(problem, walk, **keywords)


def _chosen_construction(
    problem: DenseProblem, settings: Settings, walk: _kernel.Walk, own: OwnMethods | None
) -> _kernel.Construction:
    """Return the user's construction, or the one that is named, or else the greedy one."""
    name = settings.construction or "greedy"
    if is_own(name):
        assert own is not None
        return own.construction(walk)
    if name != "greedy":
        return constructions.build(name, problem, walk)

    most_items = problem.n
    if settings.method == "auto":
        most_items = _MOST_ITEMS_IN_OPENINGS
    return constructions.build(name, problem, walk, alpha=settings.alpha, beta=settings.beta, most_items=most_items)


def _chosen_search(
    problem: DenseProblem, settings: Settings, walk: _kernel.Walk, own: OwnMethods | None
) -> _kernel.LocalSearch:
    """Return the user's local search, or the one that is named, or else that of GRASP with path relinking."""
    name = settings.local_search
    if name is None:
        return _kernel.NonExhaustive(walk, shake=True)
    if is_own(name):
        assert own is not None
        return own.local_search(walk)
    return local_search(name, problem, settings, walk)
