"""The pricing problem of set partitioning under ``lsfd``, solved by depth-first branch and bound.

A column is a set S of users on one pilot. Let w_k(S) be user k's worth in S, which is its term in the
objective, and let π_k be its charge: the dual value of its partitioning constraint, for columns valued by
their worth. Pricing maximises the profit, which is minus the reduced cost::

    profit(S) = Σ_{k in S} (w_k(S) - π_k)

A user's margin is w_k(S) - π_k, and a negative margin is a deficit. No w_k rises when S grows, which gives
two pruning rules:

1. In the most profitable set no member has a deficit, or the set would do better without it. That then
   holds in each subset too, so a set with a member in deficit need not be grown.
2. A later member adds at most the margin that it would have on joining the present set.

Users who are fixed on one pilot cannot leave a set singly, so rule 1 does not apply to them. `_climb` is a
heuristic for the same problem.
"""

import math
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems.pilots.arrays import NOBODY
from covsched.problems.pilots.lsfd import Lsfd, LsfdArrays, Scratch, scratch_for, value_set, worth
from covsched.solvers.deadline import Deadline
from covsched.solvers.randomness import next_state, upper_half_below
from covsched.solvers.rounding import compounded_error, rounding_error, sum_of_bounds

from ..partition.pricer import CheapestColumns, Columns
from .user_pricer import UserPricer

_NOT_VALUED = -1
_SECONDS_A_CALL = 0.02  # of the search, between looks at the clock
_SECONDS_A_CLIMB = 0.05  # deterministic. A climb among hundreds of users would take seconds, and is cut short
_LEAST_GAIN = 1e-12  # relative, so that rounding cannot keep a climb going


class _Path(NamedTuple):
    """The stack of the depth-first search: the present set, and the candidates at each depth."""

    members: Ints  # (depth,)
    n_candidates: Ints  # (depth,)
    cursor: Ints  # (depth,): the next candidate to try, or _NOT_VALUED
    candidates: Ints  # (depth, place), in falling order of their margins
    margin: Floats  # (depth, place)
    profit: Floats  # (depth, place): of the set with that candidate
    most_gain_after: Floats  # (depth, place): what the later candidates could add to that, by rule 2


class _Found(NamedTuple):
    """A buffer of the profitable sets that the search has found."""

    sets: Bools  # (slot, user)
    profits: Floats  # (slot,)


class _Limits(NamedTuple):
    """The thresholds and constraints of the search."""

    least_profit: float  # of a set that is recorded
    most_deficit: float  # that its members may have together. Rule 1 allows 0 for the very best set
    largest_set: int
    most_work: int  # in sets valued
    clashes: Bools  # as in `Sharing`, like the next
    n_fixed_together: Ints


class LsfdPricer(UserPricer):
    """Exact and heuristic pricing under ``lsfd``. A user's best worth is that on a pilot of its own."""

    n_starts = 6  # a climb costs so much that the exact search soon does better

    def __init__(self, arrays: LsfdArrays) -> None:
        super().__init__(arrays, best_worths=arrays.terms(arrays.rates(arrays.alone)))
        self._model = arrays.model
        self._scratch = scratch_for(arrays.model)
        self._sharing = arrays.sharing
        n_points = arrays.model.gains.shape[1]
        has_serving_sets = len(arrays.model.reach) > 1
        self._seconds_a_set = 1e-7 + 4e-9 * n_points * (4 if has_serving_sets else 1)

    def improve(self, duals: Ints, options: Ints, seed: int, deadline: Deadline) -> Ints:
        sets = self.sets_of(options)
        charges = self.charges(duals).astype(np.float64) * self.unit
        random = np.uint64(seed)
        for is_member in sets:
            if deadline.passed:
                break
            work = self._sets_valued_in(min(deadline.remaining, _SECONDS_A_CLIMB), is_member.sum() + 1)
            before = is_member.copy()
            random = np.uint64(
                _climb(
                    self._model, self._scratch, charges, self._sharing.largest_set, is_member, work, random
                )
            )
            if self._sharing and not self._sharing.allows_sets(np.flatnonzero(is_member)[None])[0]:
                is_member[:] = before
        return self.starts[:-1] + ~sets

    def _sets_valued_in(self, seconds: float, size: int) -> int:
        """Return how many sets of this size can be evaluated in so much deterministic time."""
        return int(seconds / max(self._seconds_a_set, self._arrays.seconds_a_set(size))) + 1

    def cheapest(
        self, duals: Ints, at_most: int, most_columns: int, deadline: Deadline, slack: int = 0
    ) -> CheapestColumns:
        charges = self.charges(duals).astype(np.float64) * self.unit
        tolerance = self._tolerance(charges)
        path = _root(self.n_nodes)
        n_slots = 2 * most_columns + self.n_nodes + 1
        found = _Found(np.zeros((n_slots, self.n_nodes), bool), np.zeros(n_slots))
        n_found = 1  # the empty set is there from the start
        depth = 0
        below = at_most + 1  # no column that costs less is missing

        while depth >= 0:
            if deadline.passed:
                return None
            limits = _Limits(
                least_profit=-below * self.unit - tolerance,
                most_deficit=slack * self.unit + tolerance,
                largest_set=self._sharing.largest_set,
                most_work=self._sets_valued_in(_SECONDS_A_CALL, depth + 1),
                clashes=self._sharing.clashes,
                n_fixed_together=self._sharing.n_fixed_together,
            )
            depth, n_found, work = _explore(
                self._model, self._scratch, charges, limits, path, depth, found, n_found
            )
            deadline.spend(work * self._seconds_a_set)
            if n_found > most_columns:  # keep the best, and raise the threshold to match
                order = np.argsort(-found.profits[:n_found], kind="stable")
                best_dropped = found.profits[order[most_columns]]
                below = min(below, math.floor((-best_dropped - tolerance) / self.unit))
                n_found = most_columns
                found.sets[:n_found] = found.sets[order[:n_found]]
                found.profits[:n_found] = found.profits[order[:n_found]]

        options, costs = self.cheapest_first(self.options_of(found.sets[:n_found]), duals)
        return Columns(options[costs <= at_most], costs[costs <= at_most]), below

    def _tolerance(self, charges: Floats) -> float:
        """Return a bound on the difference between a floating-point profit and that of the integer column.

        Every pruning test is relaxed by it. No set is worth more than ``total``, the users' worth when each
        is alone.
        """
        # The search may undervalue a set, and its column may overvalue it, and is then raised by `in_units`.
        of_the_model = compounded_error(3, self._arrays.error, self.total)
        # Each side adds up one term for each user. Six more operations convert a charge, subtract it, join
        # two sums, widen the column and form the limit.
        of_the_sums = rounding_error(2 * self.n_nodes + 6, float(np.abs(charges).sum()) + self.total)
        # A column is also rounded up, by less than one unit.
        return sum_of_bounds((of_the_model, self.unit, of_the_sums))


def _root(n_users: int) -> _Path:
    """Return the root of the search: the empty set, with every user as a candidate."""
    n_depths = n_users + 2
    return _Path(
        members=np.zeros(n_depths, np.int64),
        n_candidates=np.full(n_depths, n_users),
        cursor=np.full(n_depths, _NOT_VALUED),
        candidates=np.tile(np.arange(n_users), (n_depths, 1)),
        margin=np.zeros((n_depths, n_users)),
        profit=np.zeros((n_depths, n_users)),
        most_gain_after=np.zeros((n_depths, n_users)),
    )


# The exact search


@kernel
def _explore(
    model: Lsfd,
    scratch: Scratch,
    charges: Floats,
    limits: _Limits,
    path: _Path,
    depth: int,
    found: _Found,
    n_found: int,
) -> tuple[int, int, int]:
    """Continue the search until it ends, ``found`` may overflow, or the work limit is reached.

    Return the depth, which is -1 at the end, the number of sets found, and the number of sets evaluated.
    """
    work = 0
    while depth >= 0 and work < limits.most_work and n_found + len(charges) < len(found.profits):
        if path.cursor[depth] == _NOT_VALUED:
            work += path.n_candidates[depth]
            n_found = _value_candidates(model, scratch, charges, limits, path, depth, found, n_found)
        place = path.cursor[depth]
        path.cursor[depth] += 1
        if place + 1 >= path.n_candidates[depth] or depth + 1 == limits.largest_set:
            depth -= 1  # nobody is left to join after this candidate, or the set is full
        elif path.profit[depth, place] + path.most_gain_after[depth, place] >= limits.least_profit:
            _descend(path, depth, place)
            depth += 1
    return depth, n_found, work


@step
def _value_candidates(
    model: Lsfd,
    scratch: Scratch,
    charges: Floats,
    limits: _Limits,
    path: _Path,
    depth: int,
    found: _Found,
    n_found: int,
) -> int:
    """Evaluate the set with each candidate added, and keep the candidates that pass rule 1.

    Record the profitable sets in ``found``, and return its new count.
    """
    size = depth + 1
    n_kept = 0
    for tried in range(path.n_candidates[depth]):
        user = path.candidates[depth, tried]
        if depth and len(limits.clashes) and limits.clashes[path.members[depth - 1], user]:
            continue  # a clash with an earlier member has been seen before
        path.members[depth] = user
        value_set(model, path.members, size, scratch)
        profit = 0.0
        deficit = 0.0
        n_fixed = 0
        n_needed = 0
        margin = 0.0  # in the end the newcomer's, who stands last
        for place in range(size):
            margin = worth(model, scratch.se[place]) - charges[path.members[place]]
            profit += margin
            n_bound = limits.n_fixed_together[path.members[place]]
            deficit += max(-margin, 0.0) if n_bound < 2 else 0.0
            n_fixed += n_bound > 0
            n_needed = max(n_needed, n_bound)
        if deficit > limits.most_deficit:
            continue
        if profit >= limits.least_profit and n_fixed == n_needed:
            found.sets[n_found] = False
            for place in range(size):
                found.sets[n_found, path.members[place]] = True
            found.profits[n_found] = profit
            n_found += 1
        _insert_by_margin(path, depth, n_kept, user, margin, profit)
        n_kept += 1

    gain_of_rest = 0.0
    for place in range(n_kept - 1, -1, -1):
        path.most_gain_after[depth, place] = gain_of_rest
        gain_of_rest += max(path.margin[depth, place], 0.0)
    path.n_candidates[depth] = n_kept
    path.cursor[depth] = 0
    return n_found


@step
def _insert_by_margin(path: _Path, depth: int, n_kept: int, user: int, margin: float, profit: float) -> None:
    """Insert a candidate in falling order of margin, in which rule 2 soon prunes the rest."""
    place = n_kept
    while place > 0 and path.margin[depth, place - 1] < margin:
        path.candidates[depth, place] = path.candidates[depth, place - 1]
        path.margin[depth, place] = path.margin[depth, place - 1]
        path.profit[depth, place] = path.profit[depth, place - 1]
        place -= 1
    path.candidates[depth, place] = user
    path.margin[depth, place] = margin
    path.profit[depth, place] = profit


@step
def _descend(path: _Path, depth: int, place: int) -> None:
    """Add a candidate to the set. Only later candidates may follow, so that each set is visited once."""
    path.members[depth] = path.candidates[depth, place]
    n_later = path.n_candidates[depth] - place - 1
    for later in range(n_later):
        path.candidates[depth + 1, later] = path.candidates[depth, place + 1 + later]
    path.n_candidates[depth + 1] = n_later
    path.cursor[depth + 1] = _NOT_VALUED


# The quick search


@kernel
def _climb(
    model: Lsfd,
    scratch: Scratch,
    charges: Floats,
    largest_set: int,
    is_member: Bools,
    work_left: int,
    random: np.uint64,
) -> np.uint64:
    """Raise a set's profit in place by hill climbing, and return the random generator's new state.

    A random user joins first. Each step then adds, drops or swaps one user.
    """
    random = next_state(random)
    is_member[upper_half_below(random, len(charges))] = True
    profit = -np.inf
    members = np.empty(len(charges) + 1, np.int64)
    while work_left > 0:
        (best_profit, leaver, joiner), work_left = _best_change(
            model, scratch, charges, largest_set, is_member, members, profit, work_left
        )
        if best_profit == profit:
            break
        profit = best_profit
        if leaver != NOBODY:
            is_member[leaver] = False
        if joiner != NOBODY:
            is_member[joiner] = True
    return random


@step
def _best_change(
    model: Lsfd,
    scratch: Scratch,
    charges: Floats,
    largest_set: int,
    is_member: Bools,
    members: Ints,
    to_beat: float,
    work_left: int,
) -> tuple[tuple[float, int, int], int]:
    """Return the best step as (profit, user who leaves, user who joins), and the work that is left.

    The profit is ``to_beat`` if no change beats that. One leaver is always tried, so the set comes to fit.
    """
    n_users = len(charges)
    best = (to_beat, NOBODY, NOBODY)
    for leaver in range(n_users + 1):  # the last stands for nobody
        if leaver < n_users and not is_member[leaver]:
            continue
        n_staying = 0
        paid = 0.0
        for user in range(n_users):
            if is_member[user] and user != leaver:
                members[n_staying] = user
                n_staying += 1
                paid += charges[user]
        for joiner in range(NOBODY, n_users):
            size = n_staying + (joiner != NOBODY)
            if size > largest_set or (joiner != NOBODY and is_member[joiner]):
                continue
            members[n_staying] = joiner
            value_set(model, members, size, scratch)
            total = 0.0
            for place in range(size):
                total += worth(model, scratch.se[place])
            profit = total - paid - (0.0 if joiner == NOBODY else charges[joiner])
            if profit > best[0] + _LEAST_GAIN * abs(profit):
                best = (profit, leaver if leaver < n_users else NOBODY, joiner)
        work_left -= n_users - n_staying
        if work_left <= 0:
            break
    return best, work_left
