"""Spatial basis coverage: the paper's problems (10) and (11) for one cell."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any

from covsched.errors import InfeasibleError
from covsched.kernels.arrays import Ints
from covsched.problems.arrays import CoverageArrays
from covsched.problems.base import GivenNames, Names, WeightedProblem
from covsched.problems.groups import Groups, checked_groups, require_disjoint
from covsched.problems.solution import GroupsLike
from covsched.problems.weights import checked_rows, frame_labels
from covsched.settings.checks import (
    checked_sizes,
    group_count,
    one_size_if_equal,
    optional_names,
    require_a_size_each,
    true_or_false,
)


class CoverageProblem(WeightedProblem):
    """Choose groups of users to maximise the sum, over groups and beams, of the strongest member's weight.

    Args:
        weights: users × beams, dense or ``scipy.sparse``, non-negative. 0/1 weights give the paper's
            power-agnostic problem, and beam powers its power-aware one. The matrix is copied.
        n_groups: the number of groups, one for each pilot (τ).
        group_size: the most users in a group (U): one number, or one for each group.
        disjoint: whether a user joins at most one group. The paper's own problem has ``False``.
        user_names, beam_names: labels that output carries along; by default those of a pandas frame.

    ``n_groups``, ``group_sizes``, ``disjoint`` and the names can be assigned later, with the same checks.
    Equal sizes follow a new ``n_groups``; unequal ones must then be assigned too. Reading ``group_size``
    gives the tuple ``group_sizes``, with a size for each group, even if you passed one number.

    >>> problem = CoverageProblem([[3, 1, 0], [2, 2, 0], [0, 0, 4]], n_groups=1, group_size=2)
    >>> problem.value([[0, 1]])
    5.0
    """

    kind = "coverage"

    def __init__(
        self,
        weights: Any,
        n_groups: int,
        group_size: int | Iterable[int],
        *,
        disjoint: bool = True,
        user_names: GivenNames = None,
        beam_names: GivenNames = None,
    ) -> None:
        self._n_groups = group_count(n_groups)
        self._group_sizes = checked_sizes(group_size, self._n_groups)
        require_a_size_each(self._group_sizes, self._n_groups)
        self.disjoint = disjoint
        self._rows, (self._n_members, self._n_columns) = checked_rows(weights, "users × beams")
        users, beams = frame_labels(weights)
        self.user_names = users if user_names is None else user_names
        self.beam_names = beams if beam_names is None else beam_names

    @property
    def n_users(self) -> int:
        return self._n_members

    @property
    def n_beams(self) -> int:
        return self._n_columns

    @property
    def n_groups(self) -> int:
        return self._n_groups

    @n_groups.setter
    def n_groups(self, count: int) -> None:
        self._n_groups = group_count(count)
        if len(set(self._group_sizes)) == 1:
            self._group_sizes = self._group_sizes[:1] * self._n_groups
        self._discard_computed()

    @property
    def group_sizes(self) -> tuple[int, ...]:
        return self._group_sizes

    @group_sizes.setter
    def group_sizes(self, group_size: int | Iterable[int]) -> None:
        sizes = checked_sizes(group_size, self._n_groups)
        if "arrays" in vars(self):  # while a problem is being set up, its new n_groups may come second
            require_a_size_each(sizes, self._n_groups)
        self._group_sizes = sizes
        self._discard_computed()

    group_size = group_sizes  # so that assigning the constructor's keyword is not lost in silence

    @property
    def disjoint(self) -> bool:
        return self._disjoint

    @disjoint.setter
    def disjoint(self, disjoint: bool) -> None:
        self._disjoint = true_or_false("disjoint", disjoint)
        self._discard_computed()

    @property
    def user_names(self) -> Names:
        return self._names

    @user_names.setter
    def user_names(self, names: GivenNames) -> None:
        self._name_members("user_names", names)

    @property
    def beam_names(self) -> Names:
        return self._beam_names

    @beam_names.setter
    def beam_names(self, names: GivenNames) -> None:
        self._beam_names = optional_names("beam_names", names, self.n_beams)

    def check(self, groups: GroupsLike) -> Groups:
        """Return the groups as sorted tuples, or raise `InfeasibleError` with the broken constraint.

        Here and elsewhere, an answer may also be groups of names, or map each member to its group.
        """
        checked = checked_groups(
            self.roster(self.n_groups).by_position(groups), self.n_groups, self.n_users, "user"
        )
        for number, (group, size) in enumerate(zip(checked, self.arrays.group_sizes, strict=True)):
            if len(group) > size:
                raise InfeasibleError(f"group {number} has {len(group)} users, but its size is {size}")
        if self.disjoint:
            require_disjoint(checked, "user")
        return checked

    def value(self, groups: GroupsLike) -> float:
        """The objective of feasible groups, correctly rounded."""
        return self.arrays.score(self.check(groups))

    def derived(
        self, *, members: Ints | None = None, weights: Any = None, group_sizes: Sequence[int] | None = None
    ) -> "CoverageProblem":
        """Return the problem for some users, other weights or other groups. Its groups are disjoint.

        :meta private:
        """
        weights = self.weights if weights is None else weights
        sizes = self.group_sizes if group_sizes is None else group_sizes
        return CoverageProblem(weights if members is None else weights[members], len(sizes), sizes)

    @cached_property
    def arrays(self) -> CoverageArrays:
        """What kernels read, for the settings as they are now.

        :meta private:
        """
        require_a_size_each(self._group_sizes, self._n_groups)
        return CoverageArrays(self._rows, self.n_beams, self._group_sizes)

    def __reduce__(self) -> tuple[Any, ...]:
        rebuild = partial(
            type(self), disjoint=self.disjoint, user_names=self._labels, beam_names=self.beam_names
        )
        return rebuild, (self.weights, self.n_groups, self.group_sizes)

    def __repr__(self) -> str:
        size = one_size_if_equal(self.group_sizes)
        printed = "" if self.disjoint else ", disjoint=False"
        shape = f"{self.n_users} users × {self.n_beams} beams"
        return f"CoverageProblem({shape}, n_groups={self.n_groups}, group_size={size}{printed})"
