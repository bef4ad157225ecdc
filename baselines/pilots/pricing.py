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

A long search is divided into lanes, which take the root's subtrees in turn and run side by side in slices.
The slices are merged in a fixed order, so the number of threads does not affect the result.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems.pilots.lsfd import Lsfd, LsfdArrays, Scratch, scratch_for, value_set, worth
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import compounded_error, rounding_error, sum_of_bounds
from covsched.solvers.threads import in_parallel, task_pool, using_threads

from ..partition.pricer import CheapestColumns, Columns
from .user_pricer import UserPricer

_NOT_VALUED = -1
_SECONDS_A_CALL = 0.02  # of the search, between looks at the clock
_SECONDS_A_CLIMB = 0.05  # deterministic. A climb among hundreds of users would take seconds, and is cut short
_LANES = 8
_SECONDS_WORTH_A_POOL = 6e-5  # deterministic, for one step of a climb
_LEAST_GAIN = 1e-12  # relative, so that rounding cannot keep a climb going


class _Path(NamedTuple):
    """The stack of the depth-first search: the present set, and the candidates at each depth."""

    members: Ints  # (depth,)
    n_candidates: Ints  # (depth,)
    cursor: Ints  # (depth,): the next candidate to try, or _NOT_VALUED
    candidates: Ints  # (depth, place), in falling order of their margins
    margin: Floats  # (depth, place)
    promise: Floats  # (depth, place): the set's profit with that candidate, plus what later ones could add


class _Found(NamedTuple):
    """A buffer of the profitable sets that the search has found."""

    sets: Bools  # (slot, user)
    profits: Floats  # (slot,)


#: The result of a slice of the search: its path, its depth, and the sets that it found.
_Slice = tuple[_Path, int, _Found]


class _Limits(NamedTuple):
    """The thresholds and constraints of the search."""

    least_profit: float  # of a set that is recorded
    most_deficit: float  # that its members may have together. Rule 1 allows 0 for the very best set
    largest_set: int
    most_work: int  # in sets valued
    n_lanes: int  # the search takes one in so many of the root's subtrees
    clashes: Bools  # as in `Sharing`, like the next
    n_fixed_together: Ints


class LsfdPricer(UserPricer):
    """Exact and heuristic pricing under ``lsfd``. A user's best worth is that on a pilot of its own."""

    n_starts = 6  # a climb costs so much that the exact search soon does better

    def __init__(self, arrays: LsfdArrays) -> None:
        super().__init__(arrays, best_worths=arrays.terms(arrays.alone))
        self._model = arrays.model
        self._sharing = arrays.sharing
        n_points = arrays.model.gains.shape[1]
        has_serving_sets = len(arrays.model.reach) > 1
        self._seconds_a_set = 1e-7 + 4e-9 * n_points * (4 if has_serving_sets else 1)

    def improve(self, duals: Ints, options: Ints, seed: int, deadline: Deadline) -> Ints:
        sets = self.sets_of(options)
        charges = self.charges(duals).astype(np.float64) * self.unit
        joiners = np.random.default_rng(seed).integers(self.n_nodes, size=len(sets))

        def climb(is_member: Bools, joiner: int, time: Deadline) -> Bools:
            """Return a local optimum near the set with ``joiner`` added, or the set if that is infeasible."""
            if time.passed:
                return is_member
            reached = np.append(is_member, False)
            reached[joiner] = True
            work = self._sets_valued_in(min(time.remaining, _SECONDS_A_CLIMB), reached.sum())
            _climb(self._model, scratch_for(self._model), charges, self._sharing.largest_set, reached, work)
            if self._sharing and not self._sharing.allows_sets(np.flatnonzero(reached)[None])[0]:
                return is_member
            return reached[:-1]

        is_quick = self.n_nodes * sets.sum(axis=1).mean() * self._seconds_a_set < _SECONDS_WORTH_A_POOL
        with using_threads(1 if is_quick else None):
            optima = in_parallel(
                [partial(climb, *start) for start in zip(sets, joiners, strict=True)], deadline
            )
        return self.options_of(np.array(optima))

    def _sets_valued_in(self, seconds: float, size: int) -> int:
        """Return how many sets of this size can be evaluated in so much deterministic time."""
        return int(seconds / max(self._seconds_a_set, self._arrays.seconds_a_set(size))) + 1

    def cheapest(
        self, duals: Ints, at_most: int, most_columns: int, deadline: Deadline, slack: int = 0
    ) -> CheapestColumns:
        charges = self.charges(duals).astype(np.float64) * self.unit
        tolerance = self._tolerance(charges)
        sets = np.zeros((1, self.n_nodes), bool)  # the empty set is there from the start
        profits = np.zeros(1)
        below = at_most + 1  # no column that costs less is missing

        def explore(path: _Path, depth: int, n_lanes: int, below: int, time: Deadline) -> _Slice:
            """Run one slice of a search, which records the sets that may cost less than ``below``."""
            limits = _Limits(
                least_profit=-below * self.unit - tolerance,
                most_deficit=slack * self.unit + tolerance,
                largest_set=self._sharing.largest_set,
                most_work=self._sets_valued_in(min(time.remaining, _SECONDS_A_CALL), depth + 1),
                n_lanes=n_lanes,
                clashes=self._sharing.clashes,
                n_fixed_together=self._sharing.n_fixed_together,
            )
            n_slots = most_columns + self.n_nodes
            found = _Found(np.empty((n_slots, self.n_nodes), bool), np.empty(n_slots))
            depth, n_found, work = _explore(
                self._model, scratch_for(self._model), charges, limits, path, depth, found
            )
            time.spend(work * self._seconds_a_set)
            return path, depth, _Found(found.sets[:n_found], found.profits[:n_found])

        root = _root(self.n_nodes)
        with task_pool(deadline) as start:
            # The first slice runs on this thread, so a short search starts no other.
            slices = deque[Callable[[], _Slice]]([partial(explore, root, 0, 1, below, deadline)])
            while slices:
                if deadline.passed:
                    return None
                path, depth, found = slices.popleft()()
                sets = np.concatenate((sets, found.sets))
                profits = np.concatenate((profits, found.profits))
                if len(profits) > most_columns:  # keep the best, and raise the threshold to match
                    order = np.argsort(-profits, kind="stable")
                    best_dropped = profits[order[most_columns]]
                    below = min(below, math.floor((-best_dropped - tolerance) / self.unit))
                    sets = sets[order[:most_columns]]
                    profits = profits[order[:most_columns]]
                if depth >= 0:
                    for lane in _lanes(path, depth) if path is root else [(path, depth)]:
                        slices.append(start(partial(explore, *lane, _LANES, below)))

        options, costs = self.cheapest_first(self.options_of(sets), duals)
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
        promise=np.zeros((n_depths, n_users)),
    )


def _lanes(path: _Path, depth: int) -> Iterator[tuple[_Path, int]]:
    """Divide what is left of a search, and yield each lane's path and depth.

    The first lane finishes the present subtree. Lane i then begins with the i-th next subtree of the root.
    """
    for number in range(_LANES):
        lane = deepcopy(path)
        lane.cursor[0] += number
        yield lane, 0 if number else depth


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
) -> tuple[int, int, int]:
    """Continue the search until it ends, ``found`` may overflow, or the work limit is reached.

    Return the depth, which is -1 at the end, the number of sets found, and the number of sets evaluated.
    """
    work = 0
    n_found = 0
    while depth >= 0 and work < limits.most_work and n_found + len(charges) < len(found.profits):
        if path.cursor[depth] == _NOT_VALUED:
            work += path.n_candidates[depth]
            n_found = _value_candidates(model, scratch, charges, limits, path, depth, found, n_found)
        place = path.cursor[depth]
        path.cursor[depth] += 1 if depth else limits.n_lanes
        if place + 1 >= path.n_candidates[depth] or depth + 1 == limits.largest_set:
            depth -= 1  # nobody is left to join after this candidate, or the set is full
        elif path.promise[depth, place] >= limits.least_profit:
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
        path.promise[depth, place] += gain_of_rest  # by rule 2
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
        path.promise[depth, place] = path.promise[depth, place - 1]
        place -= 1
    path.candidates[depth, place] = user
    path.margin[depth, place] = margin
    path.promise[depth, place] = profit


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
) -> None:
    """Raise a set's profit in place by hill climbing. Each step adds, drops or swaps one user.

    ``is_member`` has a spare last place, which stands for nobody. One user is always tried as the leaver, so
    a set that is too large by one comes to fit.
    """
    nobody = len(charges)
    members = np.empty(len(is_member), np.int64)
    best_profit = -np.inf
    while work_left > 0:
        best_leaver = best_joiner = nobody
        for leaver in range(len(is_member)):
            if leaver != nobody and not is_member[leaver]:
                continue
            n_staying = 0
            for user in range(nobody):
                members[n_staying] = user
                n_staying += is_member[user] and user != leaver
            for joiner in range(len(is_member)):
                size = n_staying + (joiner != nobody)
                if size > largest_set or is_member[joiner]:
                    continue
                members[n_staying] = joiner
                value_set(model, members, size, scratch)
                profit = 0.0
                for place in range(size):
                    profit += worth(model, scratch.se[place]) - charges[members[place]]
                if profit > best_profit + _LEAST_GAIN * abs(profit):
                    best_profit, best_leaver, best_joiner = profit, leaver, joiner
            work_left -= nobody - n_staying
            if work_left <= 0:
                break
        if best_leaver == best_joiner:
            return
        is_member[best_joiner] = best_joiner != nobody
        is_member[best_leaver] = False
