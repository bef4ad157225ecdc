"""An answer in any of the forms that people hold, as groups of positions.

Names decide wherever both the answer and the problem have them. Plain integers in groups are positions,
unless only the members' own labels can explain them.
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
class Roster:
    """A problem's members. ``labels`` are their names as they came, and ``names`` those as text."""

    count: int
    n_groups: int
    names: Sequence[str] | None
    labels: Sequence[Any] | None

    def by_position(self, answer: Any, is_start: bool = False) -> Any:
        """What is no answer at all is left for the checks. A start may name members who have gone."""
        if isinstance(answer, Solution):
            return self._of_solution(answer, is_start)
        if goes_by_key(answer):
            return self._of_keyed(answer, is_start)
        if _is_value_and_partition(answer):
            answer = answer[1]
        if self.names is None or isinstance(answer, np.ndarray) or not is_collection(answer):
            return answer
        groups = list(answer)
        if not all(map(is_collection, groups)):
            return groups
        groups = [list(group) for group in groups]
        return self._of_names(groups, is_start) if self._are_names(groups) else groups

    def _of_solution(self, solution: Solution, is_start: bool) -> Any:
        theirs = solution.member_names
        if theirs is None or self.names is None:
            return solution.groups
        members = chain(*solution.groups)
        if all(member < self.count and self.names[member] == theirs[member] for member in members):
            return solution.groups
        return self._of_names([[theirs[member] for member in group] for group in solution.groups], is_start)

    def _of_keyed(self, answer: Any, is_start: bool) -> Any:
        """From each member to its group, or from each group to its members."""
        keys = list(answer.keys())
        values = [value for _, value in answer.items()]
        if values and all(map(is_collection, values)):
            if set(keys) <= set(range(self.n_groups)):
                by_number = dict(zip(keys, values, strict=True))
                values = [by_number.get(number, []) for number in range(self.n_groups)]
            return self.by_position(values, is_start)

        is_series = not isinstance(answer, Mapping)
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
        """From each member's group, in order. -1, None or NaN leaves a member out."""
        if len(labels) != self.count:
            raise InfeasibleError(f"there are {len(labels)} labels, but the problem has {self.count} members")
        return self._grouped(range(self.count), labels)

    def _grouped(self, members: Sequence[Any], labels: Sequence[Any]) -> GivenGroups:
        """A member who has gone is None."""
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
        members = list(chain(*groups))
        if set(map(type, members)) <= {int} and set(members) <= set(range(self.count)):
            return False
        if all(isinstance(member, numbers.Real) for member in members):
            own = {label for label in self.labels or () if isinstance(label, numbers.Real)}
            return set(members) <= own and not all(map(self._is_position, members))
        return True

    def _of_names(self, groups: GivenGroups, is_start: bool) -> list[list[int]]:
        positions = iter(self._positions(chain(*groups), is_start))
        found = [[next(positions) for _ in group] for group in groups]
        return [[member for member in group if member is not None] for group in found]

    def _positions(self, given: Iterable[Any], is_start: bool) -> list[Any]:
        """None for one who has gone."""
        names = self.names or ()
        times_named = Counter(names)
        position = {name: number for number, name in enumerate(names)}
        asked = [str(name) for name in given]
        if shared := [name for name in asked if times_named[name] > 1]:
            raise InfeasibleError(f"several members are called {shared[0]!r}, so give positions instead")
        strangers = [name for name in asked if name not in position]
        if strangers and (not is_start or len(strangers) == len(asked)):
            raise InfeasibleError(
                f"no member is called {strangers[0]!r}; the first is {names[0]!r}. To go by position, give "
                "the groups without names: a solution's groups, or its CSV without the column name"
            )
        if strangers:
            warnings.warn(
                f"the start names {len(strangers)} who are no members, such as {strangers[0]!r}. "
                "They are left out",
                stacklevel=5,
            )
        return [position.get(name) for name in asked]


def is_collection(value: object) -> TypeGuard[Iterable[Any]]:
    """Whether the value holds several items, which a string does not."""
    return isinstance(value, Iterable) and not isinstance(value, str)


def _is_left_out(label: Any) -> bool:
    """pandas' NA is neither equal nor unequal to anything."""
    return str(label) in ("nan", "<NA>") or label in (None, -1)


def _is_value_and_partition(answer: Any) -> bool:
    """As NetworkX's max-cut heuristics return."""
    if not isinstance(answer, tuple) or len(answer) != 2 or not isinstance(answer[0], numbers.Real):
        return False
    return isinstance(answer[1], list | tuple) and all(isinstance(group, Set) for group in answer[1])


def items_of(answer: Any, n_members: int, n_groups: int) -> list[Any]:
    """Return an answer's groups or labels as a list. MATLAB keeps labels as a row or a column."""
    if getattr(answer, "shape", None) in ((n_members, 1), (1, n_members)) and len(answer) != n_groups:
        return list(np.ravel(answer))
    return list(answer) if getattr(answer, "ndim", 1) else [answer]


def as_groups(answer: Any, n_users: int, n_groups: int) -> Any:
    """A flat vector with a label for each user becomes groups. Any other answer is left for their checks."""
    if not is_collection(answer):
        return answer
    labels = items_of(answer, n_users, n_groups)
    if not labels or not all(isinstance(label, numbers.Real | str) for label in labels):
        return labels
    if len(labels) != n_users:
        raise InfeasibleError(f"the answer has {len(labels)} pilot labels, but there are {n_users} users")
    for user, label in enumerate(labels):
        if not isinstance(label, str) and not float(label).is_integer():
            raise InfeasibleError(f"user {user} has the pilot label {label}, which is no whole number")
    names, pilots = np.unique(labels, return_inverse=True)
    if len(names) > n_groups:
        raise InfeasibleError(f"the answer uses {len(names)} pilots, but n_groups is {n_groups}")
    for first in (0, 1):  # labels that can be the pilots' own numbers stay so
        if set(labels) <= set(range(first, first + n_groups)):
            return groups_of(np.array(labels, np.int64) - first, n_groups)
    return groups_of(pilots, n_groups)
