"""Large-neighbourhood search for a match: regions that match badly are freed and matched again."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qap_mpi.search.matching import regions
from qap_mpi.search.matching.aligner import Aligner, SoftStart
from qap_mpi.search.matching.seeds import regrow
from qap_mpi.search.matching.tuning import MATCHING, LogRange

# At each use of a kind of repair, what it has gained and spent before is discounted by this factor.
_MEMORY = 0.9
# A kind's weight in the division of the work is this, plus its rate of gain over the best kind's. So none starves.
_LEAST_WEIGHT = 0.15
# The estimated cycles that NumPy takes in a repair, which the kernel does not count.
_WORK_OF_A_REPAIR = 400_000
_WORK_FOR_A_VERTEX = 300
# Between two meetings of a team. Joining the ranks' results costs about as much as one repair.
_REPAIRS_IN_A_SLICE = 12
# The length of a reheating, in brief annealings.
_REHEATING_LENGTH = LogRange(0.5, 4)


def repair(aligner: Aligner, rng: np.random.Generator, work: float) -> None:
    """Improve the aligner's match by repairs, for so much work of all the team's ranks together."""
    repairer = _Repairer(aligner, rng)
    monitor = aligner.monitor
    team = aligner.team

    # A team's ranks repair different places, and join their results after each slice of time.
    slice_seconds = 0.0
    while team.size > 1 and work > 0 and not monitor.stopped():
        base = team.agreed(aligner.alignment.permutation)
        aligner.place(base)
        began = monitor.work
        seconds_for_a_repair = repairer.repair_for(slice_seconds)
        works, durations = zip(*team.gather((monitor.work - began, seconds_for_a_repair)), strict=True)
        work -= sum(works)
        slice_seconds = _REPAIRS_IN_A_SLICE * float(np.median(durations))
        aligner.join(base)

    # A rank that is alone, or has left its team, does the rest.
    work_limit = monitor.work + work
    while monitor.work < work_limit and not monitor.stopped():
        repairer.repair_once()


def _rematch_worst(aligner: Aligner, rng: np.random.Generator) -> None:
    """Give the worst matched vertices a soft start."""
    is_free = regions.worst_matched(aligner, rng)
    aligner.rematch(rng, is_free, SoftStart.at_random(rng, MATCHING.least_soft_sweeps))


def _rematch_clusters(aligner: Aligner, rng: np.random.Generator) -> None:
    """Give a soft start to a few clusters, together with those whose places they might belong in."""
    is_free = regions.misplaced_clusters(aligner, rng)
    aligner.rematch(rng, is_free, SoftStart.at_random(rng, MATCHING.least_soft_sweeps))


def _reheat(aligner: Aligner, rng: np.random.Generator) -> None:
    """Anneal the whole match from a temperature that keeps its coarse shape."""
    temperature = LogRange(aligner.settling_temperature, MATCHING.warm.high).draw(rng)
    sweeps = MATCHING.brief_sweeps * _REHEATING_LENGTH.draw(rng)
    aligner.anneal(aligner.problem.is_free, temperature, sweeps)


def _regrow_worst(aligner: Aligner, rng: np.random.Generator) -> None:
    """Grow the match into the region of the worst matched vertices, from its border."""
    is_free = regions.worst_matched(aligner, rng)
    aligner.grow(partial(regrow, is_free=is_free))
    aligner.settle(is_free, MATCHING.settling_sweeps)


_KINDS: tuple[Callable[[Aligner, np.random.Generator], None], ...] = (
    _rematch_worst,
    _rematch_clusters,
    _reheat,
    _regrow_worst,
)


class _Repairer:
    """Makes repairs, and gives more of the work to the kinds that have lately gained more by it."""

    def __init__(self, aligner: Aligner, rng: np.random.Generator) -> None:
        self._aligner = aligner
        self._rng = rng
        self._recent_gains = np.zeros(len(_KINDS))
        self._recent_work = np.zeros(len(_KINDS))
        # Each kind's work over its weight. The kind with the least is next, so work is shared by the weights.
        self._weighted_work = np.zeros(len(_KINDS))

    def repair_once(self) -> None:
        """Make a repair of the kind that is due, and keep the parts of it that gain."""
        aligner = self._aligner
        alignment = aligner.alignment
        monitor = aligner.monitor
        kind = int(self._weighted_work.argmin())
        work_before = monitor.work
        gain_before = alignment.gain
        permutation_before = alignment.permutation

        _KINDS[kind](aligner, self._rng)
        aligner.fuse_with(permutation_before, gain_before)
        aligner.offer_current()
        monitor.stopped(_WORK_OF_A_REPAIR + _WORK_FOR_A_VERTEX * alignment.n)

        self._recent_gains[kind] = _MEMORY * self._recent_gains[kind] + alignment.gain - gain_before
        self._recent_work[kind] = _MEMORY * self._recent_work[kind] + monitor.work - work_before
        self._weighted_work[kind] += (monitor.work - work_before) / self._weight_of(kind)

    def _weight_of(self, kind: int) -> float:
        """Return a kind's weight in the division of the work."""
        rates = self._recent_gains / np.maximum(self._recent_work, 1)
        best_rate = max(rates.max(), 1e-300)  # perhaps no kind has gained yet
        return _LEAST_WEIGHT + rates[kind] / best_rate

    def repair_for(self, seconds: float) -> float:
        """Make repairs for about so long, and at least one. Return the mean seconds that they took."""
        monitor = self._aligner.monitor
        began = monitor.seconds
        count = 0
        while True:
            self.repair_once()
            count += 1
            elapsed = monitor.seconds - began
            mean = elapsed / count
            # Another repair begins if half of it would fit.
            if elapsed + mean / 2 >= seconds or monitor.stopped():
                return mean
