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
from qap_mpi.matrices.basics import Array, Cost
from qap_mpi.model.bounds import computed_bound
from qap_mpi.model.problem import is_real, is_sparse, sense
from qap_mpi.search.constrained.enumeration import estimated_nodes
from qap_mpi.search.constrained.problem import ShiftProblem
from qap_mpi.search.dense.own_methods import code_digest, own_functions
from qap_mpi.search.engines import Engine, Shifting, engine_for
from qap_mpi.search.exact import form
from qap_mpi.search.feasible import first_layout, first_of_a_field
from qap_mpi.search.outliers import capped
from qap_mpi.search.reductions import Searched, plain_form, without_forbidden_pairs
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
    code = code_digest(own_functions(settings, functions))
    permutation = instance.rules.present
    if start is not None:
        permutation = as_layout(start, sides(instance), instance.rules.places, "the starting solution")
    first = ranks_in_order(instance) if permutation is None and is_default_method(settings) else permutation
    target, (searched, engine) = target_cost(settings.target, instance), searched_form(instance, settings, first)
    _check_method(instance, max(instance.n, len(instance.flows)), settings)
    if settings.prove:
        target = None if settings.target is None else target
        can_enumerate = engine is Shifting and estimated_nodes(ShiftProblem(searched.problem)) < math.inf
        if not (can_enumerate or form.supports(searched.with_bars())):
            raise InputError(f"{instance.name}: {form.LIMIT}. `qap-mpi bound` gives a bound")
    bound, tight = computed_bound(searched.problem)
    bounds = None if tight is None else searched.sign * tight, searched.sign * bound
    return Plan(instance, settings, target, *bounds, permutation, searched, engine, first is not None, code)


def searched_form(instance: Instance, settings: Settings, start: Array | None) -> tuple[Searched, type[Engine]]:
    """The reductions that the instance needs, and the engine for what is left."""
    with at_place(instance.name):
        searched = capped(plain_form(instance, needs_slots=not is_default_method(settings)), settings)
        engine = engine_for(searched.problem, settings)
    if engine is Shifting:
        start = first_of_a_field(instance, searched, start)
    else:
        start = first_layout(instance, searched, start, "forbidden" in engine.keeps or is_sparse(searched.problem))
    searched = searched if start is None else searched._replace(starts=(*searched.starts, start))
    return searched if "forbidden" in engine.keeps else without_forbidden_pairs(searched), engine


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
