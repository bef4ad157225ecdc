"""A start: reading it, completing it, and keeping the answer as near to it as costs nothing."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy  # which loads scipy.optimize on first use

from covsched.errors import InfeasibleError
from covsched.kernels.arrays import Ints
from covsched.problems import Groups, Problem
from covsched.problems.assignments import is_collection, items_of
from covsched.problems.base import WeightedProblem
from covsched.problems.groups import (
    are_disjoint,
    checked_groups,
    flatten,
    groups_of,
    labels_of,
    require_disjoint,
)
from covsched.solvers.deadline import Deadline
from covsched.solvers.kinds import SOLVER_KINDS

_LEFT_OUT = -1
_MOST_GROUPS_RENUMBERED = 3000
_MOST_TRIALS = 3000
#: Relative. Renumbering the groups of a modelled SE can change its last digits.
_SAME_SE = 1e-13


def read_start(problem: Problem, start: Any) -> Groups:
    """From an answer in any form, or a label for each member, where -1, None or NaN leaves the member out."""
    roster = problem.roster(problem.n_groups)
    try:
        given = roster.by_position(start, is_start=True)
        if not is_collection(given):
            raise InfeasibleError(f"it must be a Solution, groups or labels, not a {type(given).__name__}")
        items = items_of(given, problem.n_members, problem.n_groups)
        if items and all(isinstance(item, numbers.Real | str | None) for item in items):
            items = roster.of_labels(items)
        items += [()] * (problem.n_groups - len(items))
        return checked_groups(items, problem.n_groups, problem.n_members, "member")
    except InfeasibleError as error:
        raise InfeasibleError(f"start: {error}") from None


def completed(problem: Problem, start: Groups) -> Groups:
    """A feasible answer in which the start's members stay where they are."""
    try:
        if (complete := SOLVER_KINDS[problem.kind].complete) is None:
            return problem.check(start)
        require_disjoint(start, "member")
        labels = labels_of(start, problem.n_members)
        complete(problem, labels)
        return problem.check(groups_of(labels, problem.n_groups))
    except InfeasibleError as error:
        raise InfeasibleError(f"start: {error}") from None


def steadied(
    problem: Problem, groups: Groups, start: Groups, whole_start: Groups, deadline: Deadline
) -> Groups:
    """The start if it is as good. Otherwise an answer as good as ``groups``, with few members moved."""
    tie_break = SOLVER_KINDS[problem.kind].tie_break
    value = problem.arrays.score(groups)
    second_value = tie_break(problem, groups)
    is_weighted = isinstance(problem, WeightedProblem)
    tolerance = 0.0 if is_weighted else _SAME_SE

    def is_as_good(other: Groups) -> bool:
        try:
            gain = problem.value(other) - value
        except InfeasibleError:
            return False
        if abs(gain) > tolerance * value:
            return gain > 0
        return tie_break(problem, other) >= second_value - tolerance * abs(second_value)

    if is_as_good(whole_start):
        return whole_start
    renumbered = _renumbered(problem, groups, start)
    if is_as_good(renumbered):  # it is not, where the groups' numbers matter
        groups = renumbered
    if is_weighted and are_disjoint(groups):  # where ties abound, and a score is quick
        return _moved_back(problem, groups, labels_of(start, problem.n_members), is_as_good, deadline)
    return groups


def _renumbered(problem: Problem, groups: Groups, start: Groups) -> Groups:
    """By the assignment of groups to numbers that keeps the most members where they started."""
    if problem.n_groups > _MOST_GROUPS_RENUMBERED:
        return groups
    shape = (problem.n_members, problem.n_groups)
    now, before = (
        scipy.sparse.csr_array((np.ones(len(places[0])), places), shape=shape)
        for places in map(flatten, (groups, start))
    )
    n_staying = (now.T @ before).toarray()  # (group, number)
    sizes = np.array(getattr(problem, "group_sizes", [0] * problem.n_groups), float)
    fits = np.minimum([len(group) for group in groups], sizes)[:, None] <= sizes
    _, numbers_given = scipy.optimize.linear_sum_assignment(np.where(fits, -n_staying, np.inf))
    return tuple(groups[group] for group in np.argsort(numbers_given))


def _moved_back(
    problem: Problem, groups: Groups, start: Ints, is_as_good: Callable[[Groups], bool], deadline: Deadline
) -> Groups:
    """Return members to their first groups, alone or by a swap with one who has moved, where that is free."""
    labels = labels_of(groups, problem.n_members)
    trials_left = _MOST_TRIALS
    before = None
    while groups != before:
        before = groups
        for member in np.flatnonzero((labels != start) & (start != _LEFT_OUT)):
            partners = np.flatnonzero((labels == start[member]) & (labels != start))
            for partner in (member, *partners) if labels[member] != start[member] else ():
                if deadline.passed or (trials_left := trials_left - 1) < 0:
                    return groups
                trial = labels.copy()
                trial[partner] = labels[member]
                trial[member] = start[member]
                if is_as_good(moved := groups_of(trial, problem.n_groups)):
                    labels, groups = trial, moved
                    break
    return groups
