"""The components of the default method beside its memetic algorithm. To add one, add it to COMPONENTS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array
from qap_mpi.search import structure
from qap_mpi.search.dense import clusters, constructions, local_searches, tuning
from qap_mpi.search.dense.constructions.beam import BEAM_WIDTH
from qap_mpi.search.dense.constructions.coarse import hierarchies, shared_levels
from qap_mpi.search.dense.flow_graph import density, has_few_flows
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import finish
from qap_mpi.search.dense.tuning import PORTFOLIO

_NEVER = 1e-200


@dataclass(frozen=True)
class Context:
    """What a component is built for. It shows the problem's size and structure, and nothing else of the instance."""

    problem: DenseProblem
    walk: _kernel.Walk
    team: int  # the number of ranks that cooperate
    rank: int = 0  # within its trial

    @property
    def density(self) -> float:
        return self.problem.kept(density)

    @property
    def stage_work(self) -> int:
        return PORTFOLIO.stage_work * self.problem.n**2 + 10**5

    @property
    def matrix_work(self) -> float:
        """Of a construction that multiplies matrices. On a large problem it is less than the memetic's first slice."""
        return 4e6 + self.problem.n**3 / 50

    @cached_property
    def short_tabu(self) -> _kernel.Tabu:
        return local_searches.tabu(self.problem, self.walk, tuning.SHORT_TABU)


@dataclass(frozen=True, kw_only=True)
class Component:
    name: str  # begins its keys in a checkpoint
    enters: Callable[[Context], bool] = lambda _: True
    weight: Callable[[Context], float]  # its first share of the work, where the memetic algorithm has 1
    first_work: Callable[[Context], float]  # expected of its first time slice
    build: Callable[[Context, float], _kernel.Component]  # given that work
    is_heavy: bool = False  # it needs several more matrices of size n by n


def _annealing(context: Context, _: float) -> _kernel.Component:
    problem, walk, stage_work = context.problem, context.walk, context.stage_work
    annealing = local_searches.adaptive_annealing(problem, walk, stage_work)
    tabu = local_searches.tabu(problem, walk, tuning.SHORT_TABU)
    mending = _kernel.IteratedSearch(walk, tabu, work=PORTFOLIO.mending_stages * stage_work)
    if context.team > 1:
        work = tuning.COOPERATION.stages_in_a_slice * stage_work
        metropolis = _kernel.Metropolis(walk, local_searches.sweeper(problem, walk), work=work)
        return _kernel.SharedAnnealing(walk, annealing, metropolis, mending)
    return _ever_longer(walk, annealing, mending)


def _ruin_and_recreate(context: Context, _: float) -> _kernel.Component:
    ruin = local_searches.ruin_and_recreate(context.problem, context.walk, tuning.LONE_RUIN)
    component = _ever_longer(context.walk, ruin, context.short_tabu)
    component.teller, ruin.cooperates = ruin, context.team > 1
    return component


def _ever_longer(walk: _kernel.Walk, *searches: _kernel.LocalSearch) -> _kernel.MultiStart:
    """Each time from a random start."""
    start, search = _kernel.Construction(walk), _kernel.InSequence(walk, searches)
    return _kernel.MultiStart(walk, start, search, PORTFOLIO.annealing_growth, PORTFOLIO.longest_slice, period=1)


def _multi_start(name: str, context: Context, first_work: float, growth: float = 1) -> _kernel.Component:
    """A construction, and then a short tabu search."""
    start, longest = constructions.build(name, context.problem, context.walk), PORTFOLIO.most_growth * first_work
    return _kernel.MultiStart(context.walk, start, context.short_tabu, growth=growth, longest=longest, period=1)


def _cluster_exchange(context: Context, _: float) -> _kernel.Component:
    problem, walk, found = context.problem, context.walk, context.problem.kept(_clusters)
    assert found is not None
    start = constructions.build("coarse", problem, walk) if (shared := found.are_shared) else _kernel.Construction(walk)
    first = context.short_tabu if shared else local_searches.adaptive_annealing(problem, walk, context.stage_work)
    exchange = local_searches.cluster_exchange(walk, found.labels, found.of_locations)
    search = _kernel.InSequence(walk, [first, exchange], steady=1)
    return _kernel.MultiStart(walk, start, search, PORTFOLIO.cluster_growth, PORTFOLIO.longest_slice / 10, period=2)


def _construction(name: str, weight: float, work: float, enters: Callable[[Context], bool]) -> Component:
    """One that multiplies matrices. `work` is a share of their work."""
    return Component(
        name=name.replace("-", "_"),
        enters=enters,
        weight=lambda _: weight,
        first_work=lambda c: work * c.matrix_work,
        build=partial(_multi_start, name),
        is_heavy=name != "blocks",
    )


def _has_shared_clusters(context: Context) -> bool:
    found = context.problem.kept(_clusters)
    return found is not None and found.are_shared


COMPONENTS = (
    Component(
        name="anneal",
        weight=lambda c: 1 if has_few_flows(c.problem) else 1.5 if c.density < PORTFOLIO.sparse else 0.1,
        first_work=lambda c: 30 * c.stage_work + c.problem.n**3,
        build=_annealing,
    ),
    _construction("blocks", weight=0.03, work=0.01, enters=lambda c: c.problem.n >= PORTFOLIO.least_size_in_blocks),
    _construction("neighbourhoods", weight=0.03, work=0.5, enters=lambda c: may_be_copies(c.problem)),
    _construction("frank-wolfe", weight=0.03, work=1, enters=lambda _: True),
    _construction("spectral", weight=0.02, work=0.5, enters=lambda c: c.problem.has_geometry),
    Component(
        name="beam",
        enters=lambda c: c.density < PORTFOLIO.very_sparse,
        weight=lambda _: 0.3,
        first_work=lambda c: BEAM_WIDTH * c.problem.n * (300 + 4 * c.problem.n),
        build=partial(_multi_start, "beam", growth=PORTFOLIO.beam_growth),
    ),
    Component(
        name="ruin",
        enters=lambda c: has_few_flows(c.problem),
        weight=lambda c: 1 if c.team == 1 else tuning.COOPERATION.ruin_weight,
        first_work=lambda c: 3000 * tuning.LONE_RUIN.steps * c.problem.n,
        build=_ruin_and_recreate,
    ),
    Component(
        name="clusters",
        enters=lambda c: c.problem.n in PORTFOLIO.sizes_with_clusters and c.problem.kept(_clusters) is not None,
        weight=lambda c: 4 if _has_shared_clusters(c) else 0.1,
        first_work=lambda c: 0 if _has_shared_clusters(c) else 30 * c.stage_work,
        build=_cluster_exchange,
    ),
)


def portfolio(context: Context, memetic: _kernel.Memetic, is_alone: bool) -> _kernel.Portfolio:
    entries: list[tuple[str, _kernel.Component, float, float]] = [("memetic", memetic, 1, context.problem.n**3)]
    is_light_rank = context.problem.n >= PORTFOLIO.heavy_size and context.rank % PORTFOLIO.heavy_period > 0
    # With rank one the memetic algorithm's moves are so cheap that no other component earns its first time slice.
    for component in () if is_alone or local_searches.has_rank_one(context.problem) else COMPONENTS:
        if component.enters(context):
            work = component.first_work(context)
            # One that sits out stays listed, so that all ranks have the same state to save and to tell.
            weight = _NEVER if component.is_heavy and is_light_rank else component.weight(context)
            entries.append((component.name, component.build(context, work), weight, work))
    return _kernel.Portfolio(context.walk, entries)


def may_be_copies(problem: DenseProblem) -> bool:
    """Whether the two matrices hold much the same values."""
    return problem.kept(_likeness) > PORTFOLIO.mirrored


def _likeness(problem: DenseProblem) -> float:
    return structure.mirror_likeness(problem.a, problem.b)


@dataclass(frozen=True, kw_only=True)
class _Clusters:
    """Of the matrix that has the clearer ones."""

    labels: Array  # a row for each level
    of_locations: bool
    are_shared: bool  # with the other matrix


def _clusters(problem: DenseProblem) -> _Clusters | None:
    found, shared = finish(problem.once(hierarchies)), finish(problem.once(shared_levels))
    least = tuning.CLUSTER_EXCHANGE.least_clusters
    side = int(found[1][1][least:].max() > found[0][1][least:].max())
    merges, gaps = found[side]
    counts = shared if shared and shared[-1] >= least else clusters.levels(merges, gaps, clusters.LEAST_GAP)
    exchanged = [count for count in counts if count >= least]
    # Any square falls into four quarters.
    if not exchanged or (exchanged == [4] and counts is not shared):
        return None
    parents = max(count for count in [1, *counts] if count < least)
    labels = np.stack([clusters.labels(merges, count) for count in [parents, *exchanged]])
    return _Clusters(labels=labels, of_locations=bool(side), are_shared=counts is shared)
