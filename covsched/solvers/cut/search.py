"""The stages that the cut's methods share: matching, a quick elimination and the semidefinite bound."""

from functools import cached_property

from covsched.problems import CutProblem
from covsched.solvers.annealing import MAX_WORK
from covsched.solvers.cut.bounds import cut_bound
from covsched.solvers.cut.elimination import eliminate
from covsched.solvers.cut.elimination_order import Order, find_order
from covsched.solvers.cut.matching import match_cells
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.cut.peeling import Peeling, is_worth_reducing
from covsched.solvers.cut.semidefinite import mixing
from covsched.solvers.cut.semidefinite.admm import SIGNED, signed_bound
from covsched.solvers.cut.semidefinite.tree import Tree, can_relax
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.stages import Search

#: An order that is not found soon is too wide to use. On 100,000 nodes, half of the time would be lost.
_SHARE_FOR_AN_ORDER = 0.1
#: The numbers of nodes at which the quick bound can be slow, since it needs an eigenvalue.
_SLOW_TO_BOUND = range(300, mixing.MAX_NODES + 1)
_SWEEPS_BEFORE_THE_BOUND = 200
#: Building the moves and running one slice cannot be interrupted. This is for each entry of the matrix.
_SECONDS_TO_START_ANNEALING = 4e-8


class CutSearch(Search[CutProblem]):
    """The state of one solve of a cut. Its methods that take a deadline alone are stages."""

    #: The most deterministic time, in seconds, of an elimination that counts as quick.
    quick = 0.1

    @cached_property
    def moves(self) -> CutMoves:
        """The annealing neighbourhood."""
        return CutMoves(self.problem)

    @cached_property
    def peeling(self) -> Peeling:
        """The graph's reduction to its core."""
        return Peeling(self.problem)

    def is_reducible(self) -> bool:
        """Return whether peeling and elimination are worth trying."""
        return self.problem.n_groups > 1 and is_worth_reducing(self.problem)

    def can_anneal(self, deadline: Deadline) -> bool:
        """Return whether there is time to start annealing, which on millions of edges is slow."""
        n_entries = len(self.problem.arrays.rows.weights)
        return not deadline.passed and deadline.allows(n_entries * _SECONDS_TO_START_ANNEALING)

    def match(self, deadline: Deadline) -> None:
        """Offer the solution of ``matching``, and the quick bound.

        Where that bound is slow and cannot be interrupted, a short annealing comes before it.
        """
        problem = self.problem
        self.incumbent.offer(match_cells(problem, deadline.share()))
        has_room = self.incumbent.value < problem.arrays.positive_weight
        if has_room and problem.n_nodes in _SLOW_TO_BOUND and self.can_anneal(deadline):
            self.annealer.run(_SWEEPS_BEFORE_THE_BOUND, deadline.share(), max_work=MAX_WORK / 40)
        self.incumbent.tighten(*cut_bound(problem, deadline.share()))

    def find_order(self, max_seconds: float, deadline: Deadline, seed: int = 0) -> Order | None:
        """Return an elimination order of the core that takes at most ``max_seconds``, or None."""
        time = deadline.share(_SHARE_FOR_AN_ORDER)
        return find_order(self.peeling.costs, self.problem.n_groups, max_seconds, time, seed)

    def eliminate_if_quick(self, deadline: Deadline) -> None:
        """Solve the problem by elimination, if an order is found that takes at most `quick`."""
        order = self.find_order(self.quick, deadline.with_deterministic_limit(self.quick))
        if order and deadline.allows(order.seconds):
            eliminate(self.incumbent, self.peeling, order, deadline)

    def relax(self, deadline: Deadline, may_branch: bool = False) -> None:
        """Tighten the bound by the low-rank semidefinite relaxation or, where that does not apply, by ADMM.

        With ``may_branch``, the low-rank relaxation goes on to branch and cut.
        """
        if can_relax(self.problem, deadline):
            Tree(self.problem, self.incumbent, self.moves, self.seed).search(deadline, may_branch)
        else:
            self.incumbent.tighten(signed_bound(self.problem, deadline), SIGNED)


def matched(problem: CutProblem, seed: int, deadline: Deadline) -> CutSearch:
    """Return a search that has run `CutSearch.match`."""
    search = CutSearch(problem, Incumbent(problem, None), seed, deadline)
    search.match(deadline)
    return search
