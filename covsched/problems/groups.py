"""The two forms of a solution, with their checks: groups of indices, and a vector of each index's group."""

import itertools
import operator
import statistics
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy  # which loads scipy.optimize on first use

from covsched.errors import InfeasibleError
from covsched.kernels.arrays import Bools, Ints

Groups = tuple[tuple[int, ...], ...]


def checked_groups(groups: Any, n_groups: int, count: int, noun: str) -> Groups:
    """Return ``n_groups`` sorted tuples of distinct indices below ``count``, or raise `InfeasibleError`.

    Different groups may overlap. ``noun`` is what the message calls an index, such as "user".
    """
    try:
        if isinstance(groups, str | dict):
            raise TypeError(f"got a {type(groups).__name__}")
        checked = tuple(map(tuple, groups))
        if not set(map(type, itertools.chain.from_iterable(checked))) <= {int}:
            checked = tuple(tuple(map(_index, group)) for group in checked)
        checked = tuple(map(tuple, map(sorted, checked)))
    except TypeError as error:
        raise InfeasibleError(f"a solution must be {n_groups} lists of {noun} indices: {error}") from None
    if len(checked) != n_groups:
        raise InfeasibleError(f"the solution has {len(checked)} groups, but n_groups is {n_groups}")
    for number, group in enumerate(checked):
        if group and (group[0] < 0 or group[-1] >= count):
            raise InfeasibleError(
                f"group {number} runs from {noun} {group[0]} to {group[-1]}, outside 0..{count - 1}"
            )
        if len(set(group)) < len(group):
            raise InfeasibleError(f"group {number} has {noun} {statistics.mode(group)} twice")
    return checked


def _index(member: Any) -> int:
    """Return an integer of any type as an ``int``. Raise `TypeError` for all else, booleans included."""
    if isinstance(member, bool):
        raise TypeError("got a boolean")
    return operator.index(member)


def are_disjoint(groups: Groups) -> bool:
    """Return whether no index occurs twice."""
    return len(set().union(*groups)) == sum(map(len, groups))


def require_disjoint(groups: Groups, noun: str) -> None:
    """Raise `InfeasibleError`, naming the index, if one is in two groups."""
    if are_disjoint(groups):
        return
    seen: dict[int, int] = {}
    for number, group in enumerate(groups):
        for member in group:
            if seen.setdefault(member, number) != number:
                raise InfeasibleError(f"{noun} {member} is in groups {seen[member]} and {number}")


def checked_partition(groups: Any, n_groups: int, count: int, noun: str) -> Groups:
    """Return `checked_groups`, and also require each index to be in exactly one group."""
    checked = checked_groups(groups, n_groups, count, noun)
    require_disjoint(checked, noun)
    if sum(map(len, checked)) < count:
        raise InfeasibleError(f"{noun} {labels_of(checked, count).argmin()} is in no group")
    return checked


def flatten(groups: Groups) -> tuple[Ints, Ints]:
    """Return two parallel arrays: the members of all groups, and the group of each."""
    members = np.fromiter(itertools.chain.from_iterable(groups), np.int64)
    return members, np.repeat(np.arange(len(groups)), [len(group) for group in groups])


def labels_of(groups: Groups, count: int) -> Ints:
    """Return the group of each index below ``count``, or -1 for none."""
    labels = np.full(count, -1, np.int64)
    for number, group in enumerate(groups):
        for member in group:
            labels[member] = number
    return labels


def groups_of(labels: Ints, n_groups: int) -> Groups:
    """Return the groups for a vector of labels, as the inverse of `labels_of`."""
    groups: list[list[int]] = [[] for _ in range(n_groups)]
    members = np.flatnonzero(labels >= 0)
    for member, label in zip(members.tolist(), labels[members].tolist(), strict=True):
        groups[label].append(member)
    return tuple(map(tuple, groups))


def capped(sizes: Iterable[int], n_members: int) -> Ints:
    """Return the groups' sizes, each capped at the number of members. A given size may exceed 64 bits."""
    return np.array([min(size, n_members) for size in sizes], np.int64)


def renumbered(groups: Groups, wanted: Ints, fits: Bools | bool = True) -> Groups:
    """Renumber the groups, by linear assignment, so that the most members get their ``wanted`` group.

    A member that wants -1 has no preference. ``fits`` has shape (number, group), and says which numbers a
    group may take. Where it makes no difference, a group keeps its number.
    """
    members, group_of = flatten(groups)
    agreement = np.eye(len(groups) + 1, len(groups)) / (len(groups) + 1)  # the last row is for -1
    np.add.at(agreement, (wanted[members], group_of), 1.0)
    _, order = scipy.optimize.linear_sum_assignment(np.where(fits, -agreement[:-1], np.inf))
    return tuple(groups[group] for group in order)


def listed_mask(listed: Any, rows: int, columns: int, noun: str) -> Bools:
    """Return a rows × columns mask from each row's list of column indices, which are checked."""
    mask = np.zeros((rows, columns), bool)
    mask[flatten(checked_groups(listed, rows, columns, noun))[::-1]] = True
    return mask
