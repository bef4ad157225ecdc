"""Lagrangian branch and bound for a single group, which is a p-median problem in maximisation form.

At a node of the tree, each user is fixed in, fixed out or free. The node's bound is the sum of the beams'
multipliers, plus the largest surpluses of as many free users as there are free slots. subgradient.py
minimises it by the subgradient method. Reduced-cost fixing then decides some users, and the search branches
on one of the rest, depth first. docs/reference/proofs.md has the proof.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CoverageProblem
from covsched.problems.weights import Rows
from covsched.solvers.coverage.lagrangian import Duals, at_duals, beam_scales
from covsched.solvers.coverage.subgradient import Relaxation, State, StepLimits, descend, find_surpluses
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import rounding_error
from covsched.solvers.value_steps import next_value

PROOF = "Lagrangian branch and bound"
#: A child begins with this many times its parent's last step. Long steps at every node would never settle.
_REGROWTH = 4
_LONGEST_STEP = 2.0
_NOBODY = np.zeros(0, np.int64)


_AT_THE_ROOT = StepLimits(steps=3000, stall_limit=30)
_AT_A_CHILD = StepLimits(steps=30, stall_limit=8)


class _Node(NamedTuple):
    """A subproblem of the tree. A user who is neither in ``fixed_in`` nor in ``free`` is fixed out."""

    by_beam: Rows  # at least the free users' weights above ``held``
    held: Floats  # (beam,): the strongest weight of the users who are fixed in
    fixed_in: Ints
    free: Ints
    duals: Floats  # (beam,): its parent's, until the node is solved
    bound: float
    step_length: float = _LONGEST_STEP
    surplus: Floats = np.zeros(0)  # (free user,): once the node is solved


class Step(NamedTuple):
    """The record of one node, from which a certificate is written.

    Attributes:
        duals: the beams' multipliers.
        fix_in, fix_out: the users whom reduced-cost fixing decides at those multipliers.
        branch: the user to branch on, fixed in first. None if the node is a leaf.
    """

    duals: Floats
    fix_in: Ints = _NOBODY
    fix_out: Ints = _NOBODY
    branch: int | None = None


class GroupSearch:
    """The branch-and-bound tree for one group. Better solutions go to ``incumbent``.

    Args:
        start: the multipliers to begin from at the root.
        min_improvement: the least gain over the incumbent that counts. By default `next_value` decides.
        as_written: rounds multipliers to what a certificate can hold, so that the checker agrees.
    """

    def __init__(
        self,
        problem: CoverageProblem,
        incumbent: Incumbent,
        start: Duals,
        min_improvement: float | None = None,
        as_written: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        self._problem = problem
        self._incumbent = incumbent
        self._min_improvement = min_improvement
        self._as_written = as_written
        self._group_size = int(problem.arrays.capacities[0])
        self._scales = beam_scales(problem)
        self._recent_share = np.zeros(problem.n_users)
        self._highest_pruned = 0.0  # the highest bound of any part of the tree that was pruned

        start = at_duals(problem, as_written(start.beams))
        root = _Node(
            by_beam=problem.arrays.by_beam,
            held=np.zeros(problem.n_beams),
            fixed_in=_NOBODY,
            free=problem.arrays.active,
            duals=start.beams,
            bound=start.bound,
        )
        self._open = [root]

    @property
    def bound(self) -> float:
        """An upper bound on the optimum, which is valid whenever the search is stopped."""
        return max([self._highest_pruned, *(node.bound for node in self._open)])

    @property
    def _cutoff(self) -> float:
        """The value that a better solution must reach. A node whose bound is below it is pruned."""
        value = self._incumbent.value
        return (
            next_value(self._problem, value)
            if self._min_improvement is None
            else value + self._min_improvement
        )

    def steps(self, deadline: Deadline) -> Iterator[Step]:
        """Process the nodes depth first, and yield each one's record, until none is open or time runs out."""
        limits = _AT_THE_ROOT
        while self._open and not deadline.passed:
            node = self._open.pop()
            if node.bound >= self._cutoff:
                node = self._with_own_bound(node, limits, deadline)
            limits = _AT_A_CHILD
            yield self._prune_or_branch(node)

    def open_steps(self) -> list[Step]:
        """Return the open nodes as leaves, each with its parent's multipliers, to complete a certificate."""
        return [Step(node.duals) for node in reversed(self._open)]

    def _with_own_bound(self, node: _Node, limits: StepLimits, deadline: Deadline) -> _Node:
        """Return the node with its own multipliers, bound and surpluses.

        The relaxed solutions on the way are feasible groups, so the best of them is offered to the incumbent.
        """
        incumbent = self._incumbent
        free_slots = min(self._group_size - len(node.fixed_in), len(node.free))
        by_beam, by_position = self._live_entries(node)
        min_improvement = self._cutoff - incumbent.value
        recent_share = self._recent_share[node.free]
        duals, selected, state = descend(
            Relaxation(by_position, node.held, 1, free_slots, self._scales, limits, min_improvement),
            None,
            np.maximum(node.duals, node.held) if free_slots else node.held,
            State(node.step_length, incumbent.value),
            recent_share,
            deadline,
        )
        self._recent_share[node.free] = recent_share
        if state.best_value > incumbent.value:
            incumbent.offer((tuple(np.union1d(node.fixed_in, node.free[selected > 0]).tolist()),))

        duals = self._as_written(duals)  # still no lower than held, whose weights a file holds exactly
        surplus = np.empty(len(node.free))
        find_surpluses(by_position, duals, surplus)
        largest = np.sort(surplus)[len(surplus) - free_slots :]
        bound = float(duals.sum() + largest.sum())
        operations = 2 * self._problem.n_beams + self._group_size + 6
        return node._replace(
            by_beam=by_beam,
            duals=duals,
            bound=bound + rounding_error(operations, 2 * bound),
            step_length=min(_REGROWTH * state.step_length, _LONGEST_STEP) or _LONGEST_STEP,
            surplus=surplus,
        )

    def _live_entries(self, node: _Node) -> tuple[Rows, Rows]:
        """Return, by beam, the free users' weights that exceed what the group already holds.

        No other weight matters below this node, so the lists shrink quickly along a path. The second result
        has the same weights, with each user's position in ``node.free`` in place of its number.
        """
        starts, users, weights = node.by_beam
        position = np.full(self._problem.n_users, -1)
        position[node.free] = np.arange(len(node.free))
        kept = np.flatnonzero((position >= 0)[users] & (weights > node.held.repeat(np.diff(starts))))
        live = Rows(kept.searchsorted(starts), users[kept], weights[kept])
        return live, live._replace(columns=position[live.columns])

    def _prune_or_branch(self, node: _Node) -> Step:
        """Prune a node, or fix the users whom its multipliers decide and open two children."""
        free_slots = self._group_size - len(node.fixed_in)
        if node.bound < self._cutoff or not free_slots or not len(node.free):
            self._highest_pruned = max(self._highest_pruned, node.bound)
            return Step(node.duals)

        # Reduced-cost fixing. The relaxation chooses the users of largest surplus. Forcing a chosen user
        # out brings in the first who was left out, and forcing another in displaces the last chosen.
        order = np.argsort(-node.surplus, kind="stable")
        users = node.free[order]
        surplus = node.surplus[order]
        is_chosen = np.arange(len(users)) < free_slots
        padded = np.append(surplus, np.zeros(free_slots))  # an empty slot has no surplus
        last_chosen, first_left_out = padded[free_slots - 1], padded[free_slots]
        bound_otherwise = node.bound - np.where(is_chosen, surplus - first_left_out, last_chosen - surplus)

        is_decided = bound_otherwise < self._cutoff
        if is_decided[:free_slots].all():  # one of them is left to branch on
            is_decided[0] = False
        self._highest_pruned = max(self._highest_pruned, float(bound_otherwise[is_decided].max(initial=0.0)))
        to_fix_in = users[is_decided & is_chosen]
        to_fix_out = users[is_decided & ~is_chosen]
        undecided = users[~is_decided]

        index = self._branching_index(undecided)
        without_user = self._with_fixed_in(node, to_fix_in)._replace(free=np.delete(undecided, index))
        with_user = self._with_fixed_in(without_user, undecided[index : index + 1])
        self._open += [without_user, with_user]
        return Step(node.duals, to_fix_in, to_fix_out, int(undecided[index]))

    def _branching_index(self, users: Ints) -> int:
        """Return the index of the user to branch on, among users in falling order of surplus.

        A user's share x of the recent relaxed solutions estimates its value in the LP. The score x²(1 - x)
        favours a user who was in most of them, but not in all.
        """
        share = self._recent_share[users]
        return int(np.argmax(share**2 * (1 - share)))

    def _with_fixed_in(self, node: _Node, users: Ints) -> _Node:
        """Return the node with these users fixed in. The caller removes them from ``free``."""
        if not len(users):
            return node
        rows = self._problem.arrays.rows
        entries, _ = rows.entries_of(users)
        held = node.held.copy()
        np.maximum.at(held, rows.columns[entries], rows.weights[entries])
        return node._replace(held=held, fixed_in=np.append(node.fixed_in, users))
