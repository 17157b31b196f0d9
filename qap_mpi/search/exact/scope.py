"""Which problems a run tries to prove, and with which trees."""

from qap_mpi.model.problem import Problem
from qap_mpi.search.exact import form
from qap_mpi.search.exact.lifted import sizes
from qap_mpi.search.settings import Settings, is_default_method

# Without --prove, a proof is tried only at sizes where it has a chance. A target or a count mostly ends a run early.
_MOST_FACILITIES_UNASKED = 32
_MOST_FACILITIES_WITH_A_GOAL = 25
# The lifted bound takes a dummy facility for each spare location, and so pays only if there are few of those.
_MOST_LOCATIONS_FOR_A_FACILITY = 2


def is_worth_trying(problem: Problem, settings: Settings, has_target: bool) -> bool:
    """Return whether a run with these settings is to try a proof by branch and bound, or at least its root."""
    if not is_default_method(settings):
        return False
    if settings.for_bound and takes_lifted_tree(problem, settings):
        return True
    if settings.wants_proof:
        return form.supports(problem)
    if settings.is_counted or has_target:
        return form.supports(problem, _MOST_FACILITIES_WITH_A_GOAL)
    return form.supports(problem, _MOST_FACILITIES_UNASKED)


def takes_kernel_trees(problem: Problem, settings: Settings) -> bool:
    """Return whether RLT-1 and QPB are to be sampled. They write no certificate."""
    return not settings.certificate and form.supports(problem)


def takes_lifted_tree(problem: Problem, settings: Settings) -> bool:
    """Return whether the lifted bound may be tried.

    A counted run is to end alike on every machine, and LAPACK's rounding differs between them.
    """
    if settings.is_counted or not sizes.fits(problem) or not form.has_resolved_costs(problem):
        return False
    if settings.certificate:
        return True
    locations = problem.n - len(problem.fixed)
    if locations > sizes.LARGEST_SIZE_TO_SPLIT and not settings.for_bound:
        return False
    return locations <= _MOST_LOCATIONS_FOR_A_FACILITY * len(form.facilities_to_place(problem))
