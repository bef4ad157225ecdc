"""Branch and bound for a single group, on the pooled bound. docs/reference/proofs.md has the proof.

A node has users who are seated, users who are barred, and free ones. Its bound is the sum of the beams'
prices, plus the largest surpluses of as many free users as it has free seats. group_prices.py finds them.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CoverageProblem
from covsched.problems.weights import Rows
from covsched.solvers.coverage.group_duals import State, Subproblem, descend, find_surpluses
from covsched.solvers.coverage.lagrangian import Duals, at_duals, beam_scales
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import rounding_error
from covsched.solvers.value_steps import next_value

PROOF = "Lagrangian branch and bound"
#: A child begins with this many times its parent's last step. Long steps at every node would never settle.
_REGROWTH = 4
_LONGEST_STEP = 2.0
_SECONDS_A_WEIGHT = 2e-5
_NODES_BETWEEN_BOUNDS = 256
_NOBODY = np.zeros(0, np.int64)


class Effort(NamedTuple):
    """The most steps, and how many without a lower bound halve their length."""

    steps: int
    patience: int


_AT_THE_ROOT = Effort(steps=3000, patience=30)
_AT_A_CHILD = Effort(steps=30, patience=8)


class _Node(NamedTuple):
    by_beam: Rows  # at least the free users' weights above ``held``
    held: Floats  # (beam,): the strongest weight of the seated users
    seated: Ints
    free: Ints
    duals: Floats  # (beam,): its own once it is priced, and until then its parent's
    bound: float
    step_length: float = _LONGEST_STEP


class Step(NamedTuple):
    """A node, in depth-first order. Its prices leave only the answers that seat and bar these users.

    They are then parted by the user ``branch``, seated first. None closes the node.
    """

    duals: Floats
    seat: Ints = _NOBODY
    bar: Ints = _NOBODY
    branch: int | None = None


class GroupSearch:
    """For a certificate, ``rise`` is the least gain that counts, and ``written`` rounds the prices."""

    def __init__(
        self,
        incumbent: Incumbent,
        start: Duals,
        rise: float | None = None,
        written: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        problem = incumbent.problem
        assert isinstance(problem, CoverageProblem)
        self._problem = problem
        self._incumbent = incumbent
        self._rise = rise
        self._written = written
        self._group_size = int(problem.arrays.seats[0])
        self._scales = beam_scales(problem)
        self._surplus = np.zeros(problem.n_users)
        self._recent_share = np.zeros(problem.n_users)
        self._highest_closed = 0.0  # the best bound among the answers that have been set aside

        start = at_duals(problem, written(start.beams))
        root = _Node(
            by_beam=problem.arrays.by_beam,
            held=np.zeros(problem.n_beams),
            seated=_NOBODY,
            free=problem.arrays.active.copy(),
            duals=start.beams,
            bound=start.bound,
        )
        self._open = [root]

    @property
    def bound(self) -> float:
        return max([self._highest_closed, *(node.bound for node in self._open)])

    @property
    def depth(self) -> int:
        return len(self._open)

    @property
    def _needed(self) -> float:
        """The value that a better answer must reach."""
        value = self._incumbent.value
        return next_value(self._problem, value) if self._rise is None else value + self._rise

    def steps(self, deadline: Deadline) -> Iterator[Step]:
        deterministic_limit = _AT_THE_ROOT
        while self._open and not deadline.passed:
            node = self._open.pop()
            if node.bound >= self._needed:
                node = self._priced(node, deterministic_limit, deadline)
            deterministic_limit = _AT_A_CHILD
            yield self._parted(node)

    def open_steps(self) -> list[Step]:
        """What closes the nodes that are left, each at its parent's prices."""
        return [Step(node.duals) for node in reversed(self._open)]

    def _priced(self, node: _Node, deterministic_limit: Effort, deadline: Deadline) -> _Node:
        """The node at prices of its own. The relaxed answers on the way are groups too, and are offered."""
        incumbent = self._incumbent
        free_seats = min(self._group_size - len(node.seated), len(node.free))
        by_beam = self._narrowed(node)
        rise = self._needed - incumbent.value
        duals, better_users, state = descend(
            Subproblem(
                by_beam, node.held, node.free, free_seats, self._scales, rise, deterministic_limit.patience
            ),
            np.maximum(node.duals, node.held) if free_seats else node.held.copy(),
            State(deterministic_limit.steps, node.step_length, incumbent.value),
            self._surplus,
            self._recent_share,
            deadline,
        )
        if state.best_value > incumbent.value:
            incumbent.offer((tuple(sorted([*node.seated.tolist(), *better_users.tolist()])),))

        duals = self._written(duals)  # still no lower than held, whose weights a file holds exactly
        find_surpluses(by_beam, duals, node.free, self._surplus)
        largest = np.sort(self._surplus[node.free])[len(node.free) - free_seats :]
        bound = float(duals.sum() + largest.sum())
        operations = 2 * self._problem.n_beams + self._group_size + 6
        return node._replace(
            by_beam=by_beam,
            duals=duals,
            bound=bound + rounding_error(operations, 2 * bound),
            step_length=min(_REGROWTH * state.step_length, _LONGEST_STEP) or _LONGEST_STEP,
        )

    def _narrowed(self, node: _Node) -> Rows:
        """The entries that still matter, so that the lists along a path shrink quickly."""
        starts, users, weights = node.by_beam
        is_free = np.zeros(self._problem.n_users, np.bool_)
        is_free[node.free] = True
        kept = np.flatnonzero(is_free[users] & (weights > node.held.repeat(starts[1:] - starts[:-1])))
        return Rows(kept.searchsorted(starts), users[kept], weights[kept])

    def _parted(self, node: _Node) -> Step:
        """Close a node, or fix the users whom its prices decide and branch on one who is in doubt."""
        free_seats = self._group_size - len(node.seated)
        if node.bound < self._needed or not free_seats or not len(node.free):
            self._highest_closed = max(self._highest_closed, node.bound)
            return Step(node.duals)

        # The relaxation seats the users of most surplus. Doing otherwise with a user lowers the bound: a
        # chosen one gives way to the first who is not, and any other takes the seat of the last who is.
        users = node.free[np.argsort(-self._surplus[node.free], kind="stable")]
        surplus = self._surplus[users]
        is_chosen = np.arange(len(users)) < free_seats
        last_chosen = surplus[free_seats - 1] if free_seats <= len(users) else 0.0
        first_left_out = surplus[free_seats] if free_seats < len(users) else 0.0
        bound_otherwise = node.bound - np.where(is_chosen, surplus - first_left_out, last_chosen - surplus)

        is_decided = bound_otherwise < self._needed
        if is_decided[:free_seats].all():  # one of them is left to branch on
            is_decided[0] = False
        self._highest_closed = max(self._highest_closed, float(bound_otherwise[is_decided].max(initial=0.0)))
        to_seat = users[is_decided & is_chosen]
        to_bar = users[is_decided & ~is_chosen]
        in_doubt = users[~is_decided]

        place = self._branching_place(in_doubt)
        without_user = self._with_seated(node, to_seat)._replace(free=np.delete(in_doubt, place))
        with_user = self._with_seated(without_user, in_doubt[place : place + 1])
        self._open += [without_user, with_user]
        return Step(node.duals, to_seat, to_bar, int(in_doubt[place]))

    def _branching_place(self, users: Ints) -> int:
        """Among users in falling order of surplus, one whom most recent relaxed answers had, but not all."""
        share = self._recent_share[users]
        return int(np.argmax(share**2 * (1 - share)))

    def _with_seated(self, node: _Node, users: Ints) -> _Node:
        if not len(users):
            return node
        rows = self._problem.arrays.rows
        entries, _ = rows.entries_of(users)
        held = node.held.copy()
        np.maximum.at(held, rows.columns[entries], rows.weights[entries])
        return node._replace(held=held, seated=np.append(node.seated, users))


def branch_on_users(
    incumbent: Incumbent, start: Duals, deadline: Deadline, share_of_effort: float = 1.0
) -> None:
    """The effort grows with the weights. Where bounds are weak, other stages do better than a vast tree."""
    problem = incumbent.problem
    assert isinstance(problem, CoverageProblem)
    if not share_of_effort or incumbent.proven or deadline.passed:
        return
    search = GroupSearch(incumbent, start)
    deterministic_limit = problem.arrays.n_entries * _SECONDS_A_WEIGHT * share_of_effort
    for number, _ in enumerate(search.steps(deadline.with_deterministic_limit(deterministic_limit))):
        if number % _NODES_BETWEEN_BOUNDS == 0:
            incumbent.tighten(search.bound, PROOF)
        if incumbent.proven:
            return
    incumbent.tighten(search.bound, PROOF)
