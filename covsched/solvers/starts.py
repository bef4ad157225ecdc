"""Warm starts: reading one, completing it, and keeping the final solution close to it at no loss."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from covsched.errors import InfeasibleError
from covsched.kernels.arrays import Ints
from covsched.problems import CoverageProblem, CutProblem, Groups, Problem
from covsched.problems.assignments import is_collection, items_of
from covsched.problems.base import WeightedProblem
from covsched.problems.groups import (
    are_disjoint,
    checked_groups,
    groups_of,
    labels_of,
    renumbered,
    require_disjoint,
)
from covsched.solvers.deadline import Deadline
from covsched.solvers.kinds import SOLVER_KINDS

_LEFT_OUT = -1
_MOST_GROUPS_RENUMBERED = 3000
_MOST_TRIALS = 3000
#: A relative tolerance, since renumbering the groups can change the last digits of a spectral efficiency.
_SE_TOLERANCE = 1e-13


def read_start(problem: Problem, start: Any) -> Groups:
    """Return a warm start as groups of positions. They may be partial or infeasible.

    The start is a solution in any form, or each member's group, where -1, None or NaN leaves the member out.
    """
    solution_converter = problem.solution_converter(problem.n_groups)
    try:
        given = solution_converter.by_position(start, is_start=True)
        if not is_collection(given):
            raise InfeasibleError(f"it must be a Solution, groups or labels, not a {type(given).__name__}")
        items = items_of(given, problem.n_members, problem.n_groups)
        if items and all(isinstance(item, numbers.Real | str | None) for item in items):
            items = solution_converter.of_labels(items)
        items += [()] * (problem.n_groups - len(items))
        return checked_groups(items, problem.n_groups, problem.n_members, "member")
    except InfeasibleError as error:
        raise InfeasibleError(f"start: {error}") from None


def trimmed(problem: Problem, start: Groups) -> Groups:
    """Return a start without the members that violate a constraint of the plain coverage or cut problem.

    Of two members that conflict, the earlier stays.
    """
    placed: set[int] = set()
    groups = []
    for number, group in enumerate(start):
        kept = [member for member in group if member not in placed]
        if isinstance(problem, CutProblem):
            kept = sorted({problem.arrays.cell[node]: node for node in reversed(kept)}.values())
        elif isinstance(problem, CoverageProblem):
            kept = (kept if problem.disjoint else list(group))[: problem.group_sizes[number]]
        placed.update(kept)
        groups.append(tuple(kept))
    return tuple(groups)


def completed(problem: Problem, start: Groups) -> Groups:
    """Return a feasible solution in which the start's members stay where they are.

    Raises:
        InfeasibleError: the start violates a constraint, or could not be completed.
    """
    try:
        if (complete := SOLVER_KINDS[problem.kind].complete) is None:
            return problem.check(start)
        require_disjoint(start, "member")
        labels = labels_of(start, problem.n_members)
        complete(problem, labels)
        return problem.check(groups_of(labels, problem.n_groups))
    except InfeasibleError as error:
        raise InfeasibleError(f"start: {error}") from None


def close_to_start(
    problem: Problem, groups: Groups, start: Groups, completed_start: Groups, deadline: Deadline
) -> Groups:
    """Return a solution as good as ``groups`` that moves few members away from the warm start.

    That is the completed start itself, if it is as good. Otherwise the groups are renumbered to match the
    start, and members are moved back where that loses nothing. The number moved is not proven least.
    """
    tie_break = SOLVER_KINDS[problem.kind].tie_break
    value = problem.value(groups)
    second_value = tie_break(problem, groups)
    tolerance = 0.0 if isinstance(problem, WeightedProblem) else _SE_TOLERANCE

    def is_as_good(other: Groups) -> bool:
        try:
            gain = problem.value(other) - value
        except InfeasibleError:
            return False
        if abs(gain) > tolerance * value:
            return gain > 0
        return tie_break(problem, other) >= second_value - tolerance * abs(second_value)

    if is_as_good(completed_start):
        return completed_start
    labels = labels_of(start, problem.n_members)
    if problem.n_groups <= _MOST_GROUPS_RENUMBERED:
        # A group can take only a number whose capacity holds it.
        sizes = np.array(getattr(problem, "group_sizes", np.inf), float)
        fits = np.minimum(list(map(len, groups)), sizes) <= sizes[..., None]
        if is_as_good(matched := renumbered(groups, labels, fits)):  # it can lose, as when users are fixed
            groups = matched
    # Without costs, these problems have many ties, and a cheap objective.
    if isinstance(problem, WeightedProblem) and problem.costs is None and are_disjoint(groups):
        return _moved_back(problem, groups, labels, is_as_good, deadline)
    return groups


def _moved_back(
    problem: Problem, groups: Groups, start: Ints, is_as_good: Callable[[Groups], bool], deadline: Deadline
) -> Groups:
    """Move members back to their groups in the start, wherever that loses nothing.

    A member moves alone, or swaps with another who has also moved. ``start`` holds each member's group.
    """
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
