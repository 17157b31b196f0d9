"""Settings resolved for one instance: everything that a rank needs to know of a run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from qap_mpi.errors import InputError, at_place
from qap_mpi.labelled.instance import Instance, default_target, sides
from qap_mpi.labelled.layouts import ranks_in_order
from qap_mpi.labelled.permutations import as_layout
from qap_mpi.matrices.basics import MAX_SIZE, Array, Cost
from qap_mpi.model import claims
from qap_mpi.model.bounds import computed_bound
from qap_mpi.model.problem import Problem, is_real, is_sparse, sense
from qap_mpi.search.constrained import enumeration
from qap_mpi.search.constrained.problem import MOST_CELLS, ShiftProblem
from qap_mpi.search.dense.own_methods import code_digest, own_functions
from qap_mpi.search.engines import Engine, Shifting, engine_for
from qap_mpi.search.exact import form
from qap_mpi.search.feasible import first_constrained_layout, first_layout
from qap_mpi.search.outliers import capped
from qap_mpi.search.reductions import Searched, general_form, plain_form, without_forbidden_pairs
from qap_mpi.search.settings import OWN_OPTIONS, Settings, is_default_method, is_own

_LARGEST_SIZE_WITH_ALTERNATIVES = 1000


class Quick(NamedTuple):
    """Asks for a start from FAQ, and for a budget that suits the problem in place of the settings' own."""

    began: float  # by time.perf_counter
    trust_in_start: float  # from 0 to 1: how far FAQ begins towards the plan's start


@dataclass(frozen=True)
class Plan:
    instance: Instance
    settings: Settings
    target: Cost | None
    gilmore_lawler: Cost | None
    bound: Cost  # the best that was computed; an upper bound when maximising
    start: Array | None
    searched: Searched
    engine: type[Engine]
    improves_a_start: bool = False  # the last of the searched problem's
    code: str | None = None  # the digest of a user's functions
    quick: Quick | None = None
    is_watched: bool = False  # by a callback, which is to see each best permutation

    @property
    def may_converge(self) -> bool:
        return may_converge(self.settings, self.target)

    @property
    def reports_elite(self) -> bool:
        """Whether the method's elite set is a part of the result, and not only of checkpoints."""
        return self.settings.method == "grasp-pr"

    @property
    def is_reproducible(self) -> bool:
        return self.settings.iterations is not None and self.target is None and not self.settings.cooperate


def may_converge(settings: Settings, target: Cost | None) -> bool:
    """Whether a trial also ends when it keeps finding the same cost."""
    return is_default_method(settings) and not settings.has_budget and target is None


def make_plan(
    instance: Instance, settings: Settings, start: Any = None, functions: Mapping[str, object] | None = None
) -> Plan:
    """Return the plan of a run, or refuse settings that the instance cannot be run with."""
    code = code_digest(own_functions(settings, functions))
    given_start = instance.rules.present
    if start is not None:
        given_start = as_layout(start, sides(instance), instance.rules.places, "the starting solution")
    first = given_start
    if first is None and is_default_method(settings):
        first = ranks_in_order(instance)

    target = target_cost(settings.target, instance)
    searched, engine = searched_form(instance, settings, first)
    _check_method(instance, max(instance.n, len(instance.flows)), settings)
    if settings.prove:
        _check_can_prove(instance, searched, engine)
        if settings.target is None:  # a proof does not end at the best known cost
            target = None

    computed = computed_bound(searched.problem)
    bound = searched.lift_bound(computed.bound, instance)
    gilmore_lawler = None if computed.gilmore_lawler is None else bound
    return Plan(
        instance, settings, target, gilmore_lawler, bound, given_start, searched, engine, first is not None, code
    )


def searched_form(instance: Instance, settings: Settings, start: Array | None) -> tuple[Searched, type[Engine]]:
    """Return the instance after the reductions that it needs, and the engine for what is left."""
    with at_place(instance.name):
        searched = capped(plain_form(instance, needs_slots=not is_default_method(settings)), settings)
        engine = engine_for(searched.problem, settings)
    searched = _with_first_layout(instance, searched, engine, start)
    if "forbidden" not in engine.keeps:
        try:
            searched = without_forbidden_pairs(searched)
        except InputError:
            # The penalties are past the arithmetic. The constrained search needs none.
            if not is_default_method(settings) or not _fits_constrained_search(instance):
                raise
            return _with_first_layout(instance, general_form(instance), Shifting, start), Shifting
    if settings.prove and engine is not Shifting and not form.supports(searched.with_bars()):
        # Few layouts can be listed, whatever their numbers and however many locations they have.
        general = general_form(instance)
        if can_enumerate(general.problem, Shifting):
            return _with_first_layout(instance, general, Shifting, start), Shifting
    return searched, engine


def _with_first_layout(instance: Instance, searched: Searched, engine: type[Engine], start: Array | None) -> Searched:
    """Return the problem with a start that keeps its pairs, if one was given or the engine needs one."""
    if engine is Shifting:
        start = first_constrained_layout(instance, searched, start)
    else:
        start = first_layout(instance, searched, start, "forbidden" in engine.keeps or is_sparse(searched.problem))
    if start is None:
        return searched
    return searched._replace(starts=(*searched.starts, start))


def _fits_constrained_search(problem: Problem) -> bool:
    return problem.n <= MAX_SIZE and problem.n * len(problem.flows) <= MOST_CELLS


def can_enumerate(problem: Problem, engine: type[Engine]) -> bool:
    """Return whether this engine will prove the problem by listing its layouts."""
    if engine is not Shifting or problem.n > MAX_SIZE or len(problem.flows) > enumeration.MOST_FACILITIES:
        return False
    return enumeration.estimated_nodes(ShiftProblem(problem)) < math.inf


def _check_can_prove(instance: Instance, searched: Searched, engine: type[Engine]) -> None:
    problem = searched.with_bars()
    if form.supports(problem) or can_enumerate(searched.problem, engine):
        return
    limit = claims.RANGE_LIMIT if form.fits(problem) else form.LIMIT
    raise InputError(f"{instance.name}: {limit}. `qap-mpi bound` gives a bound")


def _check_method(instance: Instance, n: int, settings: Settings) -> None:
    if instance.rules.places is not None and any(is_own(getattr(settings, x)) for x in OWN_OPTIONS):
        raise InputError(f"{instance.name}: a function of your own cannot be run with capacities")
    if settings.alternatives and n > _LARGEST_SIZE_WITH_ALTERNATIVES:
        raise InputError(f"{instance.name}: has n = {n}; alternatives go up to n = {_LARGEST_SIZE_WITH_ALTERNATIVES}")


def target_cost(target: Cost | str | None, instance: Instance, best: Cost | None = None) -> Cost | None:
    """The cost that a target setting stands for. `best` takes the place of the best known cost."""
    if target is None:
        return default_target(instance)
    best = instance.best_known if best is None else best
    if not isinstance(target, str):
        return target
    if target == "none":
        return None
    if best is None:
        raise InputError(f"{instance.name}: the target {target} needs a best known cost, and it has none; give a cost")
    if target == "best":
        return best
    margin = abs(Fraction(best)) * Fraction(target[:-1]) / 100
    return best + sense(instance.maximize) * (float(margin) if is_real(instance) else math.floor(margin))
