"""What the two annealings of a placement share: their stages, and the weights that set their temperatures."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.engine.rounds import cooling
from qap_mpi.search.engine.team import Part, Team
from qap_mpi.search.placement.problem import PlacementProblem

# More stages let the temperature fall in smaller steps, but each is a call from Python.
_LEAST_STAGES = 50
_MOST_PROPOSALS_IN_A_STAGE = 200_000


class Annealing(Protocol):
    """An annealing of the placement with which it was made."""

    def run(self, heat: float, sweeps: float, deadline: float) -> None:
        """Anneal with the work of so many sweeps, or until the deadline on the monitor's clock.

        `heat` scales the first temperature, and 1 suits most problems.
        """


class Stage(NamedTuple):
    """Some sweeps at one temperature."""

    progress: float  # how far the annealing has come, from 0 to 1
    movers: Array  # the vertices to sweep over
    sweeps: int
    share: float  # the movers' share of all that this rank moves


class TypicalWeights(NamedTuple):
    """Two means of the sizes of the links' weights."""

    mean: float
    geometric_mean: float  # never the higher, and hardly raised by a few heavy links


def stages(team: Team, part: Part, problem: PlacementProblem, sweeps: float, deadline: float) -> Iterator[Stage]:
    """Yield this rank's stages of an annealing of so many sweeps. In a team, it anneals only its `part`."""
    if team.size > 1:
        for batch in team.slices(part, sweeps * len(problem.movers), deadline):
            yield Stage(*batch)
        return

    sweeps_in_a_stage = min(int(sweeps / _LEAST_STAGES), _MOST_PROPOSALS_IN_A_STAGE // problem.n)
    sweeps_in_a_stage = max(sweeps_in_a_stage, 1)
    count = math.ceil(sweeps / sweeps_in_a_stage)
    for progress in cooling(team.monitor, count, deadline, step=sweeps_in_a_stage / sweeps):
        yield Stage(progress, problem.movers, sweeps_in_a_stage, share=1)


def temperature_at(progress: float, hot: float, cold: float) -> float:
    """Return the temperature of a geometric cooling from `hot`, at progress 0, to `cold`, at progress 1."""
    return hot * (cold / hot) ** progress


def typical_weights(problem: PlacementProblem) -> TypicalWeights:
    """Return the means of the weights that are not zero, or ones if there are none."""
    weights = np.abs(problem.graph.links["weight"], dtype=np.float64)
    weights = weights[weights > 0]
    if len(weights) == 0:
        return TypicalWeights(1.0, 1.0)
    return TypicalWeights(float(weights.mean()), math.exp(np.log(weights).mean()))
