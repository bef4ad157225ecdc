"""Spatial basis coverage: the paper's problems (10) and (11) for one cell."""

import math
from collections.abc import Iterable
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from covsched._arrays import Ints
from covsched.errors import InfeasibleError, InputError
from covsched.problems.checks import group_count, optional_names, true_or_false, whole_number
from covsched.problems.groups import Groups, checked_groups, flatten, require_disjoint
from covsched.problems.weights import Rows, checked_rows, frozen_rows


class CoverageProblem:
    """Choose groups of users to maximise the sum, over groups and beams, of the strongest member's weight.

    Args:
        weights: users × beams, dense or ``scipy.sparse``, non-negative. 0/1 weights give problem (10)
            and beam powers (ζ) give problem (11). The matrix is copied.
        n_groups: the number of groups, one for each pilot (τ).
        group_size: the most users in a group (U): one number, or one for each group.
        disjoint: whether a user joins at most one group. ``False`` is the problem as printed.
        user_names, beam_names: labels that output carries along.

    >>> problem = CoverageProblem([[3, 1, 0], [2, 2, 0], [0, 0, 4]], n_groups=1, group_size=2)
    >>> problem.value([[0, 1]])
    5.0
    """

    kind: ClassVar[str] = "coverage"
    _source: Path | None = None  # the file it was read from, which no output may replace

    def __init__(
        self,
        weights: Any,
        n_groups: int,
        group_size: int | Iterable[int],
        *,
        disjoint: bool = True,
        user_names: Iterable[object] | None = None,
        beam_names: Iterable[object] | None = None,
    ) -> None:
        self.n_groups = group_count(n_groups)
        self.group_sizes = _checked_sizes(group_size, self.n_groups)
        self.disjoint = true_or_false("disjoint", disjoint)
        self._rows, (self.n_users, self.n_beams) = checked_rows(weights, "users × beams")
        self.user_names = optional_names("user_names", user_names, self.n_users)
        self.beam_names = optional_names("beam_names", beam_names, self.n_beams)

    @property
    def weights(self) -> Any:
        """A copy of the weights, as a ``scipy.sparse.csr_array``."""
        return self._rows.to_matrix((self.n_users, self.n_beams))

    def check(self, groups: Iterable[Iterable[int]]) -> Groups:
        """Return the groups as sorted tuples, or raise `InfeasibleError` with the broken constraint."""
        checked = checked_groups(groups, self.n_groups, self.n_users, "user")
        for number, (group, size) in enumerate(zip(checked, self.group_sizes, strict=True)):
            if len(group) > size:
                raise InfeasibleError(f"group {number} has {len(group)} users, but its size is {size}")
        if self.disjoint:
            require_disjoint(checked, "user")
        return checked

    def value(self, groups: Iterable[Iterable[int]]) -> float:
        """The objective of feasible groups, correctly rounded."""
        return self._score(self.check(groups))

    def _score(self, groups: Groups) -> float:
        members, group = flatten(groups)
        entries, position = self._rows.entries_of(members)
        if not len(entries):
            return 0.0
        slots = group[position] * self.n_beams + self._rows.columns[entries]
        order = np.argsort(slots)
        slots = slots[order]
        firsts = np.flatnonzero(np.concatenate(([True], slots[1:] != slots[:-1])))
        return math.fsum(np.maximum.reduceat(self._rows.weights[entries[order]], firsts).tolist())

    @cached_property
    def _by_beam(self) -> Rows:
        """Each beam's users, strongest first."""
        rows = self._rows
        order = np.argsort(-rows.weights, kind="stable")
        beams = rows.columns[order].astype(np.min_scalar_type(self.n_beams))  # short keys sort by radix
        order = order[np.argsort(beams, kind="stable")]
        starts = np.searchsorted(rows.columns[order], np.arange(self.n_beams + 1))
        return frozen_rows(starts, rows.row_of_entry()[order], rows.weights[order])

    @cached_property
    def _active(self) -> Ints:
        """The users with a signature. No other is ever scheduled."""
        return np.flatnonzero(np.diff(self._rows.starts))

    @cached_property
    def _seats(self) -> Ints:
        """Group sizes, capped at the number of users who could fill them."""
        return np.array([min(size, max(len(self._active), 1)) for size in self.group_sizes], np.int64)

    def __reduce__(self) -> tuple[Any, ...]:
        rebuild = partial(
            type(self), disjoint=self.disjoint, user_names=self.user_names, beam_names=self.beam_names
        )
        return rebuild, (self.weights, self.n_groups, self.group_sizes)

    def __repr__(self) -> str:
        size = self.group_sizes[0] if len(set(self.group_sizes)) == 1 else self.group_sizes
        printed = "" if self.disjoint else ", disjoint=False"
        shape = f"{self.n_users} users × {self.n_beams} beams"
        return f"CoverageProblem({shape}, n_groups={self.n_groups}, group_size={size}{printed})"


def _checked_sizes(group_size: Any, n_groups: int) -> tuple[int, ...]:
    if isinstance(group_size, np.ndarray):
        group_size = group_size.tolist()
    if isinstance(group_size, str) or not isinstance(group_size, Iterable):
        return (whole_number("group_size", group_size),) * n_groups
    sizes = tuple(whole_number(f"group_size[{k}]", size) for k, size in enumerate(group_size))
    if len(sizes) != n_groups:
        raise InputError(f"group_size lists {len(sizes)} sizes, but n_groups is {n_groups}")
    return sizes
