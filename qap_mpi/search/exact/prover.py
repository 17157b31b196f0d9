"""One rank's part in a proof. The first rank also samples the tree, and keeps the pool."""

import math
from collections import deque
from functools import cached_property

import numpy as np

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array
from qap_mpi.model.problem import Problem
from qap_mpi.search.exact.form import Form, Incumbent
from qap_mpi.search.exact.pool import Budget, Order, Pool, Statement
from qap_mpi.search.exact.sampling import Estimate, Sampler
from qap_mpi.search.reports import ProofReport
from qap_mpi.search.team import Mail

# Work is in the monitor's units, about 2e9 to a second.
_WORK_OF_A_STEP = 12_000_000
_WORK_BEFORE_GIVING = 3e7  # whoever takes a node must find its multipliers again, for about a tenth of this
_WORK_BETWEEN_STATEMENTS, _WORK_FOR_A_RANK = 5e8, 4e6  # the first rank reads them all
_MOST_WORK_OF_SAMPLING = 1e11


class Prover:
    """One that `insists` goes on when the budget is too small. The mail must keep its order."""

    def __init__(
        self, problem: Problem, monitor: _kernel.Monitor, mail: Mail, path: str, budget: Budget, insists: bool
    ) -> None:
        self._problem, self._monitor, self._mail, self._path = problem, monitor, mail, path
        self._budget, self._insists = budget, insists
        self.best: Incumbent | None = None
        self.pool: Pool | None = None
        self.orders: deque[Order] = deque()
        self._tree: _kernel.Tree | None = None
        self._stated: Array | None = None
        self._ceiling, self._is_asked, self._taken = math.inf, False, 0
        self._stated_nodes = self._stated_work = self._gives_from = self._earlier_nodes = 0.0

    def consider(self, permutation: Array) -> None:
        if self.best is None:
            self.best = Incumbent(Form(self._problem), permutation)
        self.best.consider(permutation)

    def restore(self, saved: ProofReport, permutation: Array) -> None:
        """Nodes of another form of the problem mean nothing here, so that proof starts again."""
        self.consider(permutation)
        assert self.best is not None
        self._earlier_nodes = saved.nodes
        if saved.state.get("digest") == self.best.form.digest:
            estimate = Estimate(*(saved.state[f"estimate_{name}"] for name in Estimate._fields))
            self._open_pool(estimate).restore(saved.state)

    def _open_pool(self, estimate: Estimate) -> Pool:
        assert self.best is not None
        self.pool = Pool(Incumbent(self.best.form, self.best.permutation), estimate, self._mail.send, self._budget)
        self.pool.team = self._mail.size if self._insists or self.pool.is_in_reach else 1
        return self.pool

    @cached_property
    def _sampler(self) -> Sampler:
        assert self.best is not None
        return Sampler(self.best, self._monitor, self._path, self._mail.size)

    def read_mail(self) -> None:
        """Safe at any poll, since it leaves the tree alone."""
        while (message := self._mail.receive()) is not None:
            if isinstance(message, Order):
                self.orders.append(message)
            elif self.pool is not None:
                self.pool.take(message)
                self.pool.deal()

    def step(self) -> bool:
        """Do some milliseconds' work. False if there is none."""
        assert self.best is not None
        if self.pool is None and self._mail.rank == 0:
            budget = self._budget()
            allowance, enough = (budget / 4, math.inf) if self._insists else (budget / 20, budget)
            allowance = min(allowance / self._mail.size, _MOST_WORK_OF_SAMPLING)
            if estimate := self._sampler.advance(self._monitor.work + _WORK_OF_A_STEP // 6, allowance, enough):
                self._earlier_nodes += self._sampler.nodes
                self._open_pool(estimate)
                del self._sampler
            return True
        if self.pool is not None and not self._taken:
            self.pool.deal()
        self.read_mail()
        taken = self._taken
        while self.orders:
            self._obey(self.orders.popleft())
        tree = self._tree
        if is_busy := tree is not None and (not tree.is_done or taken < self._taken):
            assert tree is not None
            self.best.search(tree, self._monitor.work + _WORK_OF_A_STEP, self._ceiling)
        if tree is not None:
            self._state(tree, is_busy)
        return is_busy

    def _obey(self, order: Order) -> None:
        assert self.best is not None
        form = self.best.form
        self._stated = order.permutation if self.best.consider(order.permutation) else self._stated
        self._is_asked |= order.wants_nodes
        if order.estimate is not None:
            self._tree = _kernel.Tree(form, order.estimate.kind, self._monitor, self._path)
            self._tree.history[...], self._root_gap = order.estimate.history, order.estimate.root_gap
        if order.node is not None and self._tree is not None:
            share, floor, bits = order.node
            allowed = np.unpackbits(np.frombuffer(bits, np.uint8), count=form.allowed.size).reshape(form.allowed.shape)
            self._ceiling, self._tree.threshold = order.ceiling, min(order.ceiling, self.best.threshold)
            self._tree.work_for_a_node = order.work_for_a_node
            self._taken, self._is_asked = self._taken + 1, False
            self._gives_from = self._tree.work + _WORK_BEFORE_GIVING * (share < 1)
            self._tree.begin(allowed, floor, share, self._root_gap)

    def _state(self, tree: _kernel.Tree, was_busy: bool) -> None:
        assert self.best is not None
        given = tree.open_nodes(hand_over=True) if self._is_asked and tree.work >= self._gives_from else []
        work = tree.work - self._stated_work
        is_due = work > _WORK_BETWEEN_STATEMENTS + _WORK_FOR_A_RANK * self._mail.size or (was_busy and tree.is_done)
        if given or is_due or self._stated is not self.best.permutation:
            kept, self._stated = tree.open_nodes(), self.best.permutation
            nodes = tree.nodes - self._stated_nodes
            self._mail.send(Statement(self._mail.rank, self._stated, self._taken, kept, given, nodes, work), 0)
            self._stated_nodes, self._stated_work = tree.nodes, tree.work
            if given:
                self._is_asked, self._gives_from = False, tree.work + _WORK_BEFORE_GIVING
            self.read_mail()

    def report(self, rate: float, with_state: bool) -> ProofReport | None:
        """`rate` is a rank's work in a second."""
        if (pool := self.pool) is None:
            return None
        left = pool.work_left() / rate / pool.team
        figures = int(self._earlier_nodes + pool.nodes), pool.share_done(), left if left < math.inf else None
        return ProofReport(pool.bound(), *figures, pool.state() if with_state else {})
