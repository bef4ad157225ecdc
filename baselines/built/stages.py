"""The search on a built model. No answer counts until the referee has checked it against the user's rows.

A bound on the problem without those rows holds with them too, and so does one that leaves any of them out.
"""

import copy
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from covsched.errors import TooLargeError
from covsched.problems import CoverageProblem, CutProblem, Groups
from covsched.solvers.annealing import Annealer
from covsched.solvers.coverage.moves import CoverageMoves
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.deadline import Deadline
from covsched.solvers.registry import find_method
from covsched.solvers.rounding import sum_of_bounds
from covsched.solvers.stages import Search, Stage
from covsched.system.locks import LOADING

from ..milp.constraints import Values
from .feasibility import FeasibilityCheck
from .penalised import penalties_for
from .pooled import solve_pooled
from .set_packing import can_list, solve_by_listing

#: Of the users that annealing tries, so many come from the pooled model's choice for each other one.
_FAVOUR = 1.5
_SHARE_OF_DEPARTURES = 0.03
_GROUPS_FREED = 2
_LIBRARY_ALONE = ("cbc", "cp-sat")
_SECONDS_TO_COPY_A_NONZERO = 1e-5
_SWEEPS = (3, 10, 30, 100, 300, 1000)


#: A library's search of the whole model, given the referee, a hint that may be infeasible, a seed, a deadline
#: and any x to fix. With x fixed it gives no bound. It returns whether only imprecision can have left a gap.
Library = Callable[[FeasibilityCheck, Groups | None, int, Deadline, Values], bool]


class ConstrainedSearch(Search[CoverageProblem | CutProblem]):
    def __init__(
        self, referee: FeasibilityCheck, method: str, library: Library, seed: int, deadline: Deadline
    ) -> None:
        super().__init__(referee.problem, referee.incumbent, seed, deadline)
        self._referee = referee
        self._seconds_for_a_copy = referee.formulation.milp.matrix.nnz * _SECONDS_TO_COPY_A_NONZERO
        self._method = method
        self._library = library
        self._rng = np.random.default_rng(seed)
        self._moves = cache(self._new_moves)
        #: The annealers see no nonlinear constraint, and none of the user's own variables.
        self._is_partly_unseen = bool(referee.own_rows or referee.native)
        #: Groups that may break a row, but can guide a search.
        self._hint: Groups | None = None
        #: The users that the pooled model serves.
        self._served: list[int] | None = None

    def suggest(self, groups: Groups) -> None:
        self._hint = self._hint or groups
        self.incumbent.offer(groups)

    # When a stage applies

    def can_anneal(self) -> bool:
        return self._referee.formulation.is_disjoint

    def can_pool(self) -> bool:
        return isinstance(self.problem, CoverageProblem) and self.problem.disjoint

    def can_list(self) -> bool:
        is_small = isinstance(self.problem, CoverageProblem) and can_list(self._referee, self.problem)
        return is_small and self.can_pool() and bool(self.incumbent.groups)

    def has_no_answer(self) -> bool:
        return not self.incumbent.groups

    def has_rows_for_the_library(self) -> bool:
        return (
            self._is_partly_unseen
            and bool(self.incumbent.groups)
            and self.problem.n_groups > _GROUPS_FREED + 1
        )

    # What it does

    def solve_without_the_rows(self, deadline: Deadline) -> None:
        plain = copy.copy(self.problem)  # so that its solutions are not announced as progress
        method = find_method("local-search" if self._method == "local-search" else "exact")
        try:
            free = method.function_for(plain.kind)(plain, seed=self.seed, deadline=deadline)
        except TooLargeError:
            free = find_method("auto").function_for(plain.kind)(plain, deadline=deadline)
        bound = sum_of_bounds([free.bound, *self._referee.most_added()])
        self.incumbent.tighten(bound, f"{free.proof}, which holds without your rows too")
        self.suggest(self.problem.check(free.groups))

    def bound_by_pooling(self, deadline: Deadline) -> None:
        assert isinstance(self.problem, CoverageProblem)
        bound, self._served = solve_pooled(self._referee, self.problem, deadline)
        self._referee.take(None, bound, "pooled MILP with your rows")

    def list_the_groups(self, deadline: Deadline) -> None:
        assert isinstance(self.problem, CoverageProblem)
        solve_by_listing(self._referee, self.problem, self.seed, deadline)

    def anneal(self, deadline: Deadline, lengths: tuple[int, ...] = _SWEEPS[:4]) -> None:
        """Ever longer rounds. Each first only seats the pooled model's users, and then may exchange them."""
        for sweeps in lengths:
            if self._served:
                self._annealer(self._dealt(self._served), self._served).run(sweeps * 3, deadline)
            self._annealer(self.incumbent.groups or self._hint).run(sweeps, deadline)
            if self._referee.own_costs and self._referee.own_rows:
                # The annealer cannot see what a slack costs, so it also tries to do without.
                self._annealer(self.incumbent.groups or self._hint, allows_slack=False).run(sweeps, deadline)

    def anneal_to_the_end(self, deadline: Deadline) -> None:
        """Use up a time limit. An annealer that sees part of the model may stop early, so it restarts."""
        if not self._is_partly_unseen:
            return self._annealer(None if self.incumbent.groups else self._hint).use_up(deadline)
        while deadline.limited and not deadline.passed and not self.incumbent.proven:
            self.anneal(deadline, _SWEEPS)

    def _annealer(
        self, start: Groups | None, only: list[int] | None = None, allows_slack: bool = True
    ) -> Annealer:
        moves = self._moves(allows_slack)
        if isinstance(moves, CoverageMoves):
            moves.try_only(np.array(only) if only else self._candidates)
        incumbent = self.incumbent
        offset = self._referee.constant
        if incumbent.groups and allows_slack:
            offset += incumbent.value - self._referee.total_in_x(incumbent.groups)
        return Annealer(incumbent, moves, int(self._rng.integers(2**62)), start, offset=offset)

    def _new_moves(self, allows_slack: bool) -> CoverageMoves | CutMoves:
        penalties = penalties_for(self._referee, allows_slack)
        if isinstance(self.problem, CutProblem):
            return CutMoves(self.problem, penalties)
        return CoverageMoves(self.problem, penalties)

    @cached_property
    def _candidates(self) -> Any:
        """The users to try, each as often as it is listed. -1 empties a seat."""
        n_users = self.problem.n_members
        favoured = np.resize(self._served, int(_FAVOUR * n_users)) if self._served else np.arange(0)
        departures = np.full(int(_SHARE_OF_DEPARTURES * (n_users + len(favoured))) + 1, -1)
        return np.concatenate((np.arange(n_users), favoured, departures))

    def _dealt(self, users: list[int]) -> Groups:
        """In turn to the groups that have seats left."""
        assert isinstance(self.problem, CoverageProblem)
        sizes = np.minimum(self.problem.group_sizes, len(users))
        group_of_seat = np.nonzero(np.arange(sizes.max())[:, None] < sizes)[1][: len(users)]
        return tuple(tuple(np.array(users)[group_of_seat == group].tolist()) for group in range(len(sizes)))

    def find_the_nearest(self, deadline: Deadline) -> None:
        self._referee.offer_nearest(self._hint or (), deadline)

    def free_a_few_groups(self, deadline: Deadline) -> None:
        """The library's solver gets the members of a few groups, and those who are in none."""
        n_groups = self.problem.n_groups
        incumbent = self.incumbent
        n_idle_tries = 0
        while n_idle_tries < n_groups and not incumbent.proven and self._can_copy_in(deadline):
            freed = self._rng.choice(n_groups, _GROUPS_FREED, replace=False).tolist()
            x = self._referee.formulation.x_of(incumbent.groups).tolist()
            fixed = {column: value for column, value in enumerate(x) if column % n_groups not in freed}
            before = incumbent.value
            self._library(
                self._referee, incumbent.groups, self.seed, deadline.share(1 / _GROUPS_FREED), fixed
            )
            deadline.spend(self._seconds_for_a_copy)
            n_idle_tries = 0 if incumbent.value > before else n_idle_tries + 1

    def ask_the_library(self, deadline: Deadline) -> None:
        if not self._can_copy_in(deadline) and self._method not in _LIBRARY_ALONE:
            return
        lacks_precision = self._library(
            self._referee, self.incumbent.groups or self._hint, self.seed, deadline, {}
        )
        if lacks_precision and not self.incumbent.proven and not deadline.passed:
            with LOADING:  # only now, since it loads OR-Tools
                from .integer_search import search_in_integers
            search_in_integers(self._referee, self.seed, deadline)

    def _can_copy_in(self, deadline: Deadline) -> bool:
        """Nothing can interrupt the copying."""
        return not deadline.passed and deadline.allows(2 * self._seconds_for_a_copy)


_HEURISTIC_STAGES = (
    Stage("without your rows", ConstrainedSearch.solve_without_the_rows, deterministic_limit=0.2),
    Stage(
        "pooled bound",
        ConstrainedSearch.bound_by_pooling,
        ConstrainedSearch.can_pool,
        deterministic_limit=10.0,
    ),
    Stage("annealing", ConstrainedSearch.anneal, ConstrainedSearch.can_anneal),
    Stage(
        "nearest answer",
        ConstrainedSearch.find_the_nearest,
        ConstrainedSearch.has_no_answer,
        deterministic_limit=10.0,
    ),
    Stage("annealing", partial(ConstrainedSearch.anneal, lengths=_SWEEPS[4:]), ConstrainedSearch.can_anneal),
    Stage(
        "freeing a few groups",
        ConstrainedSearch.free_a_few_groups,
        ConstrainedSearch.has_rows_for_the_library,
        deterministic_limit=10.0,
    ),
)
_LISTING = Stage(
    "set packing", ConstrainedSearch.list_the_groups, ConstrainedSearch.can_list, deterministic_limit=30.0
)
_THE_LIBRARY = Stage("compact MILP", ConstrainedSearch.ask_the_library)
_TO_THE_END = Stage("annealing", ConstrainedSearch.anneal_to_the_end, ConstrainedSearch.can_anneal)
#: By the method's name. The library's own solver gets no help, so that it can check the others.
STAGES = {
    "exact": (*_HEURISTIC_STAGES, _LISTING, _THE_LIBRARY, _TO_THE_END),
    "local-search": (*_HEURISTIC_STAGES, _TO_THE_END),
    **dict.fromkeys(_LIBRARY_ALONE, (_THE_LIBRARY,)),
}
STAGES["auto"] = STAGES["exact"]
