"""The race between the samples of the kernel's trees and of the lifted one, which chooses the tree for a proof.

The kernel's samples start at once, and most small proofs end among them. The lifted root must first load SciPy, and
wins by orders of magnitude or not at all. So it gets a small share of the least that the kernel's trees are seen to
take. Work is in the monitor's units, about 2e9 to a second.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from qap_mpi.search.exact.lifted.estimate import LiftedEstimate
from qap_mpi.search.exact.lifted.sizes import WORK_OF_LOADING_SCIPY
from qap_mpi.search.exact.sampling import Estimate, Sampler

if TYPE_CHECKING:
    from qap_mpi.search.exact.lifted.dives import LiftedSample

# The lifted root is begun once the kernel's samples have had their head start, unless they have shown a tree this
# small.
_SIZE_WORTH_A_LIFTED_ROOT = 4e9
# Up to this size the kernel's trees often win, and their samples mostly end within the longer head start.
_SIZE_OF_A_CLOSE_RACE = 22
_LONG_HEAD_START = 1e9
_SHORT_HEAD_START = 2e8
# It then gets a fixed amount, and this share of their size.
_LEAST_WORK_OF_LIFTED_SAMPLE = 8e8
_SHARE_OF_LIFTED_SAMPLE = 0.06
# A lifted root with less than this share of the kernel's gap is far ahead, and gets so many times the kernel's work.
_GAP_FAR_AHEAD = 0.5
_LEAD_WHEN_AHEAD = 20
# If no sample has reached an end, the lifted tree is taken if its root has less than this share of the kernel's gap.
_GAP_AHEAD = 0.8
_WORK_OF_A_FAIR_SAMPLE = 1e10  # unless the bound is the aim, the kernel's samples must have had this much first
# Between two estimates, the lifted one must be lower by a margin. It is the larger where the root is not far ahead or
# has no regions, since such trees tend to outgrow their estimates.
_MARGIN_WHEN_AHEAD = 1.5
_LEAST_MARGIN_OTHERWISE = 4
# Once the lifted tree has won, dives get this share of its estimate, over all the ranks that wait for them.
_SHARE_TO_CONFIRM = 0.08
# A smaller lifted tree needs no dives: it is half done before anyone reads its estimate.
_WORK_WORTH_DIVES = 2.5e10


class Limits(NamedTuple):
    """How much work sampling may take."""

    allowance: float  # for the kernel's samples, and again for the dives
    of_lifted_root: float = math.inf
    enough: float = math.inf  # a tree that is seen to need more is of no interest
    dives_on: bool = False  # the estimate is the aim, and there is time left for it


class Race:
    """The samples of one proof, on its first rank, for whose outcome so many `ranks` wait.

    If it `is_for_bound`, the lifted root comes first.

    Attributes
    ----------
    sampler
        Of the kernel's trees, if they apply.
    lifted
        The lifted sample, once `new_lifted` has been called to begin it. That is None if it does not apply.
    earlier_lifted_work
        What a lifted sample has had before a checkpoint.
    """

    def __init__(
        self, sampler: Sampler | None, new_lifted: "Callable[[], LiftedSample] | None", ranks: int, is_for_bound: bool
    ) -> None:
        self._is_for_bound = is_for_bound
        self.sampler = sampler
        self.lifted: LiftedSample | None = None
        self.earlier_lifted_work = 0.0
        self._new_lifted = new_lifted
        self._ranks = ranks
        self._kernel_estimate: Estimate | None = None
        self._work_of_lifted_root = 0.0

    @property
    def nodes(self) -> float:
        return sum(sample.nodes for sample in (self.sampler, self.lifted) if sample is not None)

    @property
    def lifted_work(self) -> float:
        if self.lifted is None:
            return self.earlier_lifted_work
        return self.earlier_lifted_work + self.lifted.work

    def lifted_work_to_remember(self) -> float:
        """Return the `earlier_lifted_work` for a resumed race. It is infinite if another try would be in vain."""
        if self.lifted is None or not self.lifted.has_root:
            return self.lifted_work
        has_kernel_estimate = self._kernel_estimate is not None and self._kernel_estimate.work < math.inf
        if has_kernel_estimate or len(self.lifted.estimate().regions) == 0:
            return math.inf
        return self.lifted_work

    def leading_lifted_sample(self) -> "LiftedSample | None":
        """Return the lifted sample if it has won, and only its dives are still under way."""
        if self.lifted is None or not self.lifted.has_root:
            return None
        if self.sampler is not None and not self._has_lifted_won(self.lifted.estimate()):
            return None
        return self.lifted

    def advance(self, until: int, limits: Limits) -> Estimate | LiftedEstimate | None:
        """Sample until the monitor has counted that much work. Return the winner's estimate once there is one."""
        if self._kernel_estimate is not None and self._kernel_estimate.work == 0:
            return self._kernel_estimate
        if self.lifted is not None and self.lifted.has_root:
            return self._decide(self.lifted, until, limits)

        if self._is_turn_of_lifted_root(limits):
            assert self._new_lifted is not None
            if self.lifted is None:
                self.lifted = self._new_lifted()
            self.lifted.advance(until)
            self._work_of_lifted_root = self.lifted.work
            return None
        if self._kernel_estimate is None:
            self._advance_kernel(until, limits)
            return None
        return self._kernel_estimate

    def _advance_kernel(self, until: int, limits: Limits) -> None:
        assert self.sampler is not None
        self._kernel_estimate = self.sampler.advance(until, limits.allowance, limits.enough)

    def _kernel_size(self) -> float:
        """Return the work that the best of the kernel's trees takes: as estimated, or else at least."""
        if self._kernel_estimate is not None:
            return self._kernel_estimate.work
        assert self.sampler is not None
        return self.sampler.least_size

    def _has_lifted_had_its_share(self) -> bool:
        return self.lifted_work > _LEAST_WORK_OF_LIFTED_SAMPLE + _SHARE_OF_LIFTED_SAMPLE * self._kernel_size()

    def _has_gap_below(self, share: float) -> bool:
        """Return whether the lifted root has less than this share of the gap that the kernel's best root has."""
        assert self.sampler is not None
        return self.lifted is not None and self.lifted.root_gap < share * self.sampler.root_gap

    def _is_turn_of_lifted_root(self, limits: Limits) -> bool:
        if self.sampler is None:
            return True
        if self._new_lifted is None or WORK_OF_LOADING_SCIPY + self.lifted_work >= limits.of_lifted_root:
            return False
        is_kernel_done = self._kernel_estimate is not None
        if self.lifted is None and not self._is_head_start_over(self.sampler):
            return False
        if not self._has_lifted_had_its_share():
            return True
        if is_kernel_done:
            return False
        is_ahead = self._is_for_bound or self._has_gap_below(_GAP_FAR_AHEAD)
        return is_ahead and self.lifted_work < _LEAD_WHEN_AHEAD * self.sampler.work

    def _is_head_start_over(self, sampler: Sampler) -> bool:
        if self._kernel_estimate is not None:
            return self._kernel_estimate.work > _SIZE_WORTH_A_LIFTED_ROOT
        if sampler.facilities <= _SIZE_OF_A_CLOSE_RACE:
            return sampler.work > _LONG_HEAD_START
        return sampler.work > _SHORT_HEAD_START

    def _decide(self, lifted: "LiftedSample", until: int, limits: Limits) -> Estimate | LiftedEstimate | None:
        """Return the winner, or else give a step to the sample that may still change the choice or the estimate."""
        estimate = lifted.estimate()
        if estimate.work == 0:
            return estimate
        to_confirm = min(_SHARE_TO_CONFIRM * estimate.work / self._ranks, limits.allowance)
        work_of_dives = lifted.work - self._work_of_lifted_root
        may_dive = not lifted.is_done and work_of_dives < limits.allowance

        if self.sampler is not None and not self._has_lifted_won(estimate):
            if self._kernel_estimate is None:
                self._advance_kernel(until, limits)
                return None
            may_still_win = estimate.work / estimate.error < self._kernel_estimate.work / _LEAST_MARGIN_OTHERWISE
            if self._kernel_estimate.work == math.inf:  # then only the roots count
                may_still_win = False
            if not may_still_win or not may_dive or self._has_lifted_had_its_share():
                return self._kernel_estimate
            lifted.advance(until)
            return None

        wants_dives = estimate.work > _WORK_WORTH_DIVES and work_of_dives < to_confirm and not self._is_for_bound
        wants_dives = wants_dives or self._is_nearly_through_a_node(lifted, to_confirm)
        if (may_dive and wants_dives) or (limits.dives_on and not lifted.is_done):
            lifted.advance(until)
            return None
        return estimate

    def _is_nearly_through_a_node(self, lifted: "LiftedSample", to_confirm: float) -> bool:
        """Return whether a dive is to finish its node, whose work would otherwise be lost."""
        return lifted.is_within_a_node and lifted.work - self._work_of_lifted_root < 2 * to_confirm

    def _has_lifted_won(self, estimate: LiftedEstimate) -> bool:
        """Return whether the lifted tree is to be taken, whatever the kernel's samples may yet show."""
        is_far_ahead = self._has_gap_below(_GAP_FAR_AHEAD) and len(estimate.regions) > 0
        if self._kernel_estimate is None:
            return is_far_ahead or estimate.work * estimate.error * _LEAST_MARGIN_OTHERWISE < self._kernel_size()
        if self._kernel_estimate.work == math.inf:
            # Samples that a short budget has cut say nothing against their tree, and a resumed run would be stuck.
            assert self.sampler is not None
            has_tried_kernel = self._is_for_bound or self.sampler.work > _WORK_OF_A_FAIR_SAMPLE
            return is_far_ahead or (has_tried_kernel and self._has_gap_below(_GAP_AHEAD))
        margin = _MARGIN_WHEN_AHEAD if is_far_ahead else max(estimate.error, _LEAST_MARGIN_OTHERWISE)
        return margin * estimate.work < self._kernel_estimate.work
