"""The stages of the search under side constraints. The tables at the end give their order for each method.

A solution becomes the incumbent only after the feasibility check. Bounds come from relaxations: the problem
without the user's constraints, the pooled model, the set-packing LP, and the full model with rounded
constraints.
"""

import copy
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import cast

import numpy as np

from covsched.errors import TooLargeError
from covsched.problems import CoverageProblem, CutProblem, Groups
from covsched.solvers.annealing import Annealer
from covsched.solvers.coverage.budget import BudgetedCoverage
from covsched.solvers.coverage.moves import CoverageMoves
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.deadline import MOST, NO_DEADLINE, Deadline
from covsched.solvers.registry import find_method
from covsched.solvers.rounding import sum_of_bounds
from covsched.solvers.stages import Search, Stage
from covsched.system.locks import LOADING

from ..milp.compact_stage import MAX_NONZEROS
from ..milp.constraints import Values
from . import anchors
from .feasibility import FeasibilityCheck
from .penalised import penalties_for
from .pooled import solve_pooled
from .presolve import budget_of
from .set_packing import can_enumerate, solve_by_enumeration

#: The share of the annealer's draws that remove a user.
_SHARE_OF_DEPARTURES = 0.03
#: The size of a large neighbourhood, in groups.
_GROUPS_FREED = 2
_LIBRARY_ALONE = ("cbc", "cp-sat")
_SECONDS_TO_COPY_A_NONZERO = 1e-5
#: The part of a copy that no deadline interrupts.
_SHARE_TO_BEGIN_A_COPY = 0.2
_SECONDS_TO_POOL_AN_ENTRY = 3e-5
_MAX_POOLED_ENTRIES = 50_000
#: On a cut with more nodes, one long cooling beats restarts.
_MOST_NODES_FOR_RESTARTS = 300
#: With less time for each weight of such a cut, the exact stages only take time from the annealing.
_SECONDS_TO_BOUND_A_WEIGHT = 1e-4
#: On coverage with more users, the Lagrangian relaxation comes first.
_MOST_USERS_WITHOUT_MULTIPLIERS = 500
_SWEEPS = (3, 10, 30, 100, 300, 1000)


#: A search of the full model by the library's solver, which updates the checker's incumbent. Its arguments
#: are the checker, a hint that may be infeasible, a seed, a deadline and any values of x to fix. With x fixed
#: it gives no bound. It returns True if any gap that remains is due to imprecision, and not to lack of time.
#: It may raise `TimeoutError` if the deadline passes while it copies the model.
Library = Callable[[FeasibilityCheck, Groups | None, int, Deadline, Values], bool]
#: The stages of each method, by its name.
Stages = dict[str, tuple[Stage, ...]]


class ConstrainedSearch(Search[CoverageProblem | CutProblem]):
    """The state of one search under side constraints, with a method for each stage."""

    def __init__(
        self, checker: FeasibilityCheck, method: str, library: Library, seed: int, deadline: Deadline
    ) -> None:
        #: The problem, in the type that the stages for coverage need. They are skipped for a cut.
        self._coverage = cast(CoverageProblem, checker.incumbent.problem)
        super().__init__(self._coverage, checker.incumbent, seed, deadline)
        self._checker = checker
        self._seconds_for_a_copy = checker.formulation.nonzeros * _SECONDS_TO_COPY_A_NONZERO
        self._method = method
        self._library = library
        self._rng = np.random.default_rng(seed)
        self._moves = cache(self._new_moves)
        #: The annealers see no nonlinear constraint, and none of the user's own variables. Where groups may
        #: overlap, they try only disjoint ones.
        self._annealer_lacks_constraints = bool(checker.own_constraints or checker.native)
        self._is_large_cut = (
            self.problem.kind == "cut"
            and self.problem.n_members > _MOST_NODES_FOR_RESTARTS
            and not self._annealer_lacks_constraints
        )
        #: True if nearly all of the time should go to one cooling.
        self._is_short_of_time = self._is_large_cut and not deadline.allows(
            len(self.problem.arrays.rows.weights) * _SECONDS_TO_BOUND_A_WEIGHT
        )
        self._nobody: Groups = ((),) * self.problem.n_groups
        #: Groups that may violate a constraint, but can guide a search.
        self._hint: Groups | None = None
        #: The users that the pooled model serves.
        self._served: list[int] | None = None
        #: The annealer that the Lagrangian multipliers guide, once it has a feasible solution.
        self._guided: Annealer | None = None

    def suggest(self, groups: Groups) -> None:
        """Offer groups that may be infeasible. The first ones suggested become the hint."""
        self._hint = self._hint or groups
        self.incumbent.offer(groups)

    # When a stage applies

    def can_pool(self) -> bool:
        """Return whether the problem is coverage with disjoint groups."""
        return isinstance(self.problem, CoverageProblem) and self._checker.formulation.is_disjoint

    def is_large_coverage(self) -> bool:
        """Return whether coverage is large enough for the Lagrangian stage, which sees no own variable."""
        is_large = self.problem.n_members > _MOST_USERS_WITHOUT_MULTIPLIERS
        is_large |= len(self.problem.arrays.rows.weights) > _MAX_POOLED_ENTRIES
        return is_large and self.can_pool() and not self._checker.own_costs

    def can_enumerate(self) -> bool:
        """Return whether set packing applies, and has an incumbent to start from."""
        return (
            self.can_pool() and bool(self.incumbent.groups) and can_enumerate(self._checker, self._coverage)
        )

    def can_anchor(self) -> bool:
        """Return whether the anchor reduction applies."""
        return anchors.applies(self._checker)

    def has_no_incumbent(self) -> bool:
        """Return whether no feasible solution is known yet."""
        return not self.incumbent.groups

    def can_search_neighbourhoods(self) -> bool:
        """Return whether large-neighbourhood search can find what annealing cannot."""
        return (
            self._annealer_lacks_constraints
            and bool(self.incumbent.groups)
            and self.problem.n_groups > _GROUPS_FREED + 1
        )

    # The stages

    def search_with_multipliers(self, deadline: Deadline) -> None:
        """Run the greedy algorithm, the pooled Lagrangian bound and guided annealing, under any budget."""
        checker = self._checker
        search = self._budgeted()
        self.suggest(search.start)
        bound = sum_of_bounds([search.bound(deadline.share()), checker.constant])
        self.incumbent.tighten(bound, "pooled bound with your budget and costs")
        annealer = search.anneal(self.incumbent, checker.constant, self.seed, deadline)
        if self.incumbent.groups and not self._annealer_lacks_constraints:
            self._guided = annealer

    def solve_unconstrained(self, deadline: Deadline) -> None:
        """Solve the plain problem, whose bound stays valid and whose solution may be feasible."""
        if self._guided and self._coverage.arrays.n_entries > _MAX_POOLED_ENTRIES:
            return  # at this size it would only repeat the pooled bound
        plain = copy.copy(self.problem)  # so that its solutions are not announced as progress
        name = "local-search" if self._is_short_of_time or self._method == "local-search" else "exact"
        if self._is_short_of_time:
            deadline = deadline.share(0)
        try:
            free = find_method(name).function_for(plain.kind)(plain, seed=self.seed, deadline=deadline)
        except TooLargeError:
            free = find_method("auto").function_for(plain.kind)(plain, deadline=deadline)
        bound = sum_of_bounds([free.bound, *self._checker.bound_on_costs()])
        self.incumbent.tighten(bound, f"{free.proof}, which holds without your constraints too")
        self.suggest(self.problem.check(free.groups))
        if self._checker.is_nobody_worth_serving():
            self.incumbent.offer(self._nobody)
            self.incumbent.tighten(self._checker.constant, "no user is worth its cost")

    def bound_by_pooling(self, deadline: Deadline) -> None:
        """Tighten the bound by the pooled relaxation, and note the users that it serves."""
        if self._guided and not deadline.limited and self._method != "exact":
            return  # it could take minutes, and the Lagrangian bound is nearly as tight
        entries = self._coverage.arrays.n_entries
        if entries <= _MAX_POOLED_ENTRIES and deadline.allows(entries * _SECONDS_TO_POOL_AN_ENTRY):
            bound, self._served = solve_pooled(self._checker, self._coverage, deadline)
            self._checker.take(None, bound, "pooled MILP with your constraints")

    def solve_with_anchors(self, deadline: Deadline) -> None:
        """Solve a cut with costs, allowed groups and apart pairs as a plain cut."""
        anchors.solve_with_anchors(self._checker, self.seed, deadline, self.solve_full_model)

    def enumerate_groups(self, deadline: Deadline) -> None:
        """Solve the set-packing formulation."""
        solve_by_enumeration(self._checker, self._coverage, self.seed, deadline)

    def anneal(self, deadline: Deadline, lengths: tuple[int, ...] = _SWEEPS[:4]) -> None:
        """Run a round of simulated annealing for each number of sweeps in ``lengths``.

        A round first arranges only the users that the pooled model serves, and then tries all users.
        """
        if self.has_no_incumbent() and (self._is_large_cut or deadline.passed):  # even after the deadline
            self._annealer(self._hint).run(_SWEEPS[0], NO_DEADLINE)
        for sweeps in lengths:
            if (self._is_short_of_time and self.incumbent.groups) or (self._guided and not self._served):
                return
            if self._served:
                self._annealer(self._nobody, self._served).run(sweeps * 3, deadline)
            self._annealer(self.incumbent.groups or self._hint).run(sweeps, deadline)
            if self._checker.own_costs and self._checker.own_constraints:
                # The annealer cannot see what a slack costs, so it also tries to do without.
                self._annealer(self.incumbent.groups or self._hint, allows_slack=False).run(sweeps, deadline)

    def anneal_to_the_end(self, deadline: Deadline) -> None:
        """Anneal until the time limit.

        An annealer that sees only part of the model may stop early, so it is restarted.
        """
        if self._guided:
            return self._guided.cool_until(deadline)
        if not self._annealer_lacks_constraints:
            annealer = self._annealer(None if self.incumbent.groups else self._hint)
            return annealer.cool_until(deadline) if self._is_large_cut else annealer.use_up(deadline)
        while deadline.limited and not deadline.passed and not self.incumbent.proven:
            self.anneal(deadline, _SWEEPS)

    def _annealer(
        self, start: Groups | None, only: list[int] | None = None, allows_slack: bool = True
    ) -> Annealer:
        """Return an annealer that begins at ``start``, and for coverage tries ``only`` those users.

        Its offset is the part of the incumbent's total that the moves do not count.
        """
        moves = self._moves(allows_slack)
        if isinstance(moves, CoverageMoves):
            n_users = self.problem.n_members
            departures = np.full(int(_SHARE_OF_DEPARTURES * n_users) + 1, -1)
            moves.set_candidates(np.array(only) if only else np.r_[:n_users, departures])
        incumbent = self.incumbent
        offset = self._checker.constant
        if incumbent.groups and allows_slack:
            offset += incumbent.value - self._checker.total_in_x(incumbent.groups)
        return Annealer(incumbent, moves, int(self._rng.integers(2**62)), start, offset=offset)

    def _new_moves(self, allows_slack: bool) -> CoverageMoves | CutMoves:
        """Return the annealer's moves, with the user's constraints as penalties."""
        penalties = penalties_for(self._checker, allows_slack)
        if isinstance(self.problem, CutProblem):
            return CutMoves(self.problem, penalties)
        return CoverageMoves(self.problem, penalties, self._checker.required)

    def fall_back(self) -> None:
        """If coverage has no solution, try a greedy one that heeds the constraints, and serving nobody."""
        if isinstance(self.problem, CoverageProblem) and self.has_no_incumbent():
            self.incumbent.offer(self._budgeted().start)
            self.incumbent.offer(self._nobody)

    def _budgeted(self) -> BudgetedCoverage:
        """Return the greedy algorithm, the bound and the annealer for coverage under any budget."""
        checker = self._checker
        budget = budget_of(checker.constraints, checker.formulation.shape)
        return BudgetedCoverage(self._coverage, penalties_for(checker, True), checker.required, *budget)

    def repair_hint(self, deadline: Deadline) -> None:
        """Find the feasible solution that is nearest to the hint, or prove that there is none."""
        self._checker.offer_nearest(self._hint or self._nobody, deadline)

    def search_large_neighbourhoods(self, deadline: Deadline) -> None:
        """Improve the incumbent by large-neighbourhood search.

        Each step fixes all but a few random groups, and lets the library's solver refill those from their
        members and the unassigned ones. The search ends after as many failures in succession as there are
        groups.
        """
        n_groups = self.problem.n_groups
        incumbent = self.incumbent
        n_failures = 0
        while n_failures < n_groups and not incumbent.proven and self._can_copy_in(deadline):
            freed = self._rng.choice(n_groups, _GROUPS_FREED, replace=False).tolist()
            x = self._checker.formulation.x_of(incumbent.groups).tolist()
            fixed = {column: value for column, value in enumerate(x) if column % n_groups not in freed}
            before = incumbent.value
            with suppress(TimeoutError):
                self._library(self._checker, incumbent.groups, self.seed, deadline.share(), fixed)
            deadline.spend(self._seconds_for_a_copy)
            n_failures = 0 if incumbent.value > before else n_failures + 1

    def solve_full_model(self, deadline: Deadline) -> None:
        """Run the library's solver on the full model, and then the exact search if it lacked precision."""
        if self._method in _LIBRARY_ALONE:  # which has nothing better to do, if it can at least begin
            if deadline.passed or not deadline.allows(self._seconds_for_a_copy * _SHARE_TO_BEGIN_A_COPY):
                return
        elif not self._can_copy_in(deadline):
            return
        with suppress(TimeoutError):
            hint = self.incumbent.groups or self._hint
            lacks_precision = self._library(self._checker, hint, self.seed, deadline, {})
            if lacks_precision and not self.incumbent.proven and not deadline.passed:
                with LOADING:  # only now, since it loads OR-Tools
                    from .integer_search import search_in_integers
                search_in_integers(self._checker, self.seed, deadline)

    def _can_copy_in(self, deadline: Deadline) -> bool:
        """Return whether there is time to copy the model into a solver, which cannot be interrupted."""
        seconds = 2 * self._seconds_for_a_copy
        is_in_time = deadline.allows(seconds) and seconds <= deadline.deterministic_time_left
        return is_in_time and not deadline.passed and self._checker.formulation.nonzeros <= MAX_NONZEROS


_HEURISTIC_STAGES = (
    Stage(
        "pooled bound", ConstrainedSearch.search_with_multipliers, ConstrainedSearch.is_large_coverage, MOST
    ),
    Stage("without your constraints", ConstrainedSearch.solve_unconstrained, deterministic_limit=0.2),
    Stage(
        "pooled bound",
        ConstrainedSearch.bound_by_pooling,
        ConstrainedSearch.can_pool,
        deterministic_limit=10.0,
    ),
    Stage("annealing", ConstrainedSearch.anneal),
    Stage(
        "nearest solution",
        ConstrainedSearch.repair_hint,
        ConstrainedSearch.has_no_incumbent,
        deterministic_limit=10.0,
    ),
    Stage("annealing", partial(ConstrainedSearch.anneal, lengths=_SWEEPS[4:])),
    Stage(
        "freeing a few groups",
        ConstrainedSearch.search_large_neighbourhoods,
        ConstrainedSearch.can_search_neighbourhoods,
        deterministic_limit=10.0,
    ),
)
_SET_PACKING = Stage(
    "set packing",
    ConstrainedSearch.enumerate_groups,
    ConstrainedSearch.can_enumerate,
    deterministic_limit=30.0,
)
_ANCHORS = Stage("anchor nodes", ConstrainedSearch.solve_with_anchors, ConstrainedSearch.can_anchor, MOST)
_FULL_MODEL = Stage("compact MILP", ConstrainedSearch.solve_full_model)
_TO_THE_END = Stage("annealing", ConstrainedSearch.anneal_to_the_end)
_EXACT = (*_HEURISTIC_STAGES, _SET_PACKING, _ANCHORS, _FULL_MODEL, _TO_THE_END)


def stages_with(*libraries: str) -> Stages:
    """Return the stages of each method. A library's solver gets no help, so that it can check the others."""
    stages = {"auto": _EXACT, "exact": _EXACT, "local-search": (*_HEURISTIC_STAGES, _TO_THE_END)}
    return stages | dict.fromkeys(libraries, (_FULL_MODEL,))


def _anchor_briefly(search: ConstrainedSearch, deadline: Deadline) -> None:
    """Run the anchor reduction, for 2 s of deterministic time unless there is a time limit."""
    search.solve_with_anchors(deadline if deadline.limited else deadline.with_deterministic_limit(2.0))


#: With keywords, ``auto`` ends after a bounded effort, as it does on a plain problem.
KEYWORD_STAGES = stages_with(*_LIBRARY_ALONE) | {
    "auto": (
        *_HEURISTIC_STAGES,
        _ANCHORS._replace(run=_anchor_briefly),
        _FULL_MODEL._replace(deterministic_limit=1.0),
        _TO_THE_END,
    )
}
