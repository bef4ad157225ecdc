"""Converting a solution, in any of the forms that people hold, to groups of positions.

The forms are a `Solution`, groups of positions or of names, a vector of each member's group, a mapping or
pandas series in either direction, and NetworkX's pair of a value and a partition.

Members are matched by name wherever both the solution and the problem have names. Plain integers in groups
are positions, unless they make sense only as the members' own labels.
"""

import numbers
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeGuard

import numpy as np

from covsched.errors import InfeasibleError
from covsched.problems.groups import groups_of
from covsched.problems.solution import Solution
from covsched.problems.weights import goes_by_key

#: Groups whose members are as the user gave them: positions, names or labels.
GivenGroups = list[list[Any]]


@dataclass
class SolutionConverter:
    """A converter from solutions in any form to groups of one problem's positions.

    Attributes:
        count: the number of members, which are users or nodes.
        n_groups: the number of groups.
        names: the members' names as text, if they have any.
        labels: the same names as the user gave them, such as the nodes of a graph.
    """

    count: int
    n_groups: int
    names: Sequence[str] | None
    labels: Sequence[Any] | None

    def by_position(self, solution: Any, is_start: bool = False) -> Any:
        """Return a solution with its members as positions.

        Input in no known form is returned as it is, for the feasibility check to refuse. With ``is_start``,
        names that the problem lacks are dropped with a warning, since a warm start may be from an earlier
        instance.
        """
        if isinstance(solution, Solution):
            return self._of_solution(solution, is_start)
        if goes_by_key(solution):
            return self._of_keyed(solution, is_start)
        if _is_value_and_partition(solution):
            solution = solution[1]
        if self.names is None or isinstance(solution, np.ndarray) or not is_collection(solution):
            return solution
        groups = list(solution)
        if not all(map(is_collection, groups)):
            return groups
        groups = [list(group) for group in groups]
        return self._of_names(groups, is_start) if self._are_names(groups) else groups

    def _of_solution(self, solution: Solution, is_start: bool) -> Any:
        """Return a `Solution`'s groups, matched by name if its problem had the members in another order."""
        solution_names = solution.member_names
        if solution_names is None or self.names is None or solution_names == self.names:
            return solution.groups
        members = chain(*solution.groups)
        if all(member < self.count and self.names[member] == solution_names[member] for member in members):
            return solution.groups
        return self._of_names(
            [[solution_names[member] for member in group] for group in solution.groups], is_start
        )

    def _of_keyed(self, solution: Any, is_start: bool) -> Any:
        """Convert a mapping or a series: from each member to its group, or from each group to its members."""
        keys = list(solution.keys())
        values = [value for _, value in solution.items()]
        if values and all(map(is_collection, values)):
            if set(keys) <= set(range(self.n_groups)):
                by_number = dict(zip(keys, values, strict=True))
                values = [by_number.get(number, []) for number in range(self.n_groups)]
            return self.by_position(values, is_start)

        is_series = not isinstance(solution, Mapping)
        if self.names is None:
            if is_series and not all(map(self._is_position, keys)):
                return self.of_labels(values)
            members = keys
        elif is_series and keys == list(range(self.count)) and not set(map(str, keys)) <= set(self.names):
            return self.of_labels(values)  # its index is pandas' default, and names nobody
        else:
            members = self._positions(keys, is_start)
        return self._grouped(members, values)

    def of_labels(self, labels: Sequence[Any]) -> GivenGroups:
        """Return the groups for a sequence of each member's group. -1, None or NaN leaves a member out."""
        if len(labels) != self.count:
            raise InfeasibleError(f"there are {len(labels)} labels, but the problem has {self.count} members")
        return self._grouped(range(self.count), labels)

    def _grouped(self, members: Sequence[Any], labels: Sequence[Any]) -> GivenGroups:
        """Group the members by their labels. Skip those that are None, which the problem no longer has."""
        kept = [
            place
            for place, member in enumerate(members)
            if member is not None and not _is_left_out(labels[place])
        ]
        by_place = as_groups([labels[place] for place in kept], len(kept), self.n_groups)
        return [[members[kept[place]] for place in group] for group in by_place or [()] * self.n_groups]

    def _is_position(self, member: Any) -> bool:
        return isinstance(member, numbers.Integral) and 0 <= int(member) < self.count

    def _are_names(self, groups: GivenGroups) -> bool:
        """Return whether the groups hold names, and not positions."""
        members = list(chain(*groups))
        if set(map(type, members)) <= {int} and set(members) <= set(range(self.count)):
            return False
        if all(isinstance(member, numbers.Real) for member in members):
            own = {label for label in self.labels or () if isinstance(label, numbers.Real)}
            return set(members) <= own and not all(map(self._is_position, members))
        return True

    def _of_names(self, groups: GivenGroups, is_start: bool) -> list[list[int]]:
        """Convert groups of names to groups of positions."""
        positions = iter(self._positions(chain(*groups), is_start))
        found = [[next(positions) for _ in group] for group in groups]
        return [[member for member in group if member is not None] for group in found]

    def _positions(self, given: Iterable[Any], is_start: bool) -> list[Any]:
        """Return each name's position. In a warm start, an unknown name gives None and a warning."""
        names = self.names or ()
        times_named = Counter(names)
        position = {name: number for number, name in enumerate(names)}
        asked = [str(name) for name in given]
        if shared := [name for name in asked if times_named[name] > 1]:
            raise InfeasibleError(f"several members are called {shared[0]!r}, so give positions instead")
        unknown = [name for name in asked if name not in position]
        if unknown and (not is_start or len(unknown) == len(asked)):
            raise InfeasibleError(
                f"no member is called {unknown[0]!r}; the first is {names[0]!r}. To go by position, give "
                "the groups without names: a solution's groups, or its CSV without the column name"
            )
        if unknown:
            warnings.warn(
                f"the start names {len(unknown)} who are no members, such as {unknown[0]!r}. "
                "They are left out",
                stacklevel=5,
            )
        return [position.get(name) for name in asked]


def is_collection(value: object) -> TypeGuard[Iterable[Any]]:
    """Return whether the value is an iterable other than a string."""
    return isinstance(value, Iterable) and not isinstance(value, str)


def _is_left_out(label: Any) -> bool:
    """Return whether a label means "in no group". pandas' NA cannot be compared, so its text is."""
    return str(label) in ("nan", "<NA>") or label in (None, -1)


def _is_value_and_partition(solution: Any) -> bool:
    """Return whether this is a pair of a value and sets, as NetworkX's max-cut heuristics return."""
    if not isinstance(solution, tuple) or len(solution) != 2 or not isinstance(solution[0], numbers.Real):
        return False
    return isinstance(solution[1], list | tuple) and all(isinstance(group, Set) for group in solution[1])


def items_of(solution: Any, n_members: int, n_groups: int) -> list[Any]:
    """Return a solution's groups or labels as a list. A row or a column, as from MATLAB, is flattened."""
    if getattr(solution, "shape", None) in ((n_members, 1), (1, n_members)) and len(solution) != n_groups:
        return list(np.ravel(solution))
    return list(solution) if getattr(solution, "ndim", 1) else [solution]


def as_groups(solution: Any, n_users: int, n_groups: int) -> Any:
    """Convert a vector of each user's pilot label to groups. Leave other forms for the feasibility check.

    Labels that count from 0 or from 1 keep their pilots. Any others are numbered in sorted order.
    """
    if not is_collection(solution):
        return solution
    labels = items_of(solution, n_users, n_groups)
    if not labels or not all(isinstance(label, numbers.Real | str) for label in labels):
        return labels
    if len(labels) != n_users:
        raise InfeasibleError(f"the solution has {len(labels)} pilot labels, but there are {n_users} users")
    for user, label in enumerate(labels):
        if not isinstance(label, str) and not float(label).is_integer():
            raise InfeasibleError(f"user {user} has the pilot label {label}, which is no integer")
    names, pilots = np.unique(labels, return_inverse=True)
    if len(names) > n_groups:
        raise InfeasibleError(f"the solution uses {len(names)} pilots, but n_groups is {n_groups}")
    for first in (0, 1):  # labels that can be the pilots' own numbers stay so
        if set(labels) <= set(range(first, first + n_groups)):
            return groups_of(np.array(labels, np.int64) - first, n_groups)
    return groups_of(pilots, n_groups)
