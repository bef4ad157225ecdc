"""Spatial basis coverage: problems (10) and (11) of Hajri and Assaad (2018), for one cell.

User k has a weight w_ks ≥ 0 on beam s. Choose τ groups G_1, ..., G_τ of users to

    maximise    Σ_g Σ_s max {w_ks : k in G_g}
    subject to  |G_g| ≤ U_g for each group g,

where an empty group contributes 0, and by default no user is in two groups. With one group this is facility
location with a cardinality constraint, and with 0/1 weights too it is maximum coverage. Each group's term is
monotone and submodular.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from covsched.errors import InfeasibleError, InputError
from covsched.kernels.arrays import Floats, Ints
from covsched.problems.arrays import CoverageArrays
from covsched.problems.base import GivenNames, Names, WeightedProblem
from covsched.problems.groups import Groups, checked_groups, require_disjoint
from covsched.problems.side_constraints import BUDGET_TOLERANCE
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
        group_size: the most users in a group (U): one number, or one for each group. With a ``budget`` it
            may be left out.
        disjoint: whether a user joins at most one group. The paper's own problem has ``False``.
        user_names, beam_names: labels that output carries along; by default those of a pandas frame.
        costs: users × groups, of any sign. The value is the coverage less the cost of each user's group.
        allowed: users × groups, True where the user may join that group.
        fixed: a mapping from users to groups. Each is served in that group, and in no other.
        apart: pairs of users who may not share a group.
        budget: a pair of each user's price and the most that the served users' prices may add up to. Unless
            all are integers, the sum may exceed it by a relative 1e-9.

    With ``disjoint=False``, a user pays its cost and its price for each group that it joins. Pandas frames
    and series go by label. In ``fixed`` and ``apart`` a user is its label or its position, and an integer
    that is a label means that user. The attributes of these names hold positions.

    ``n_groups``, ``group_sizes``, ``disjoint`` and the names can be assigned later, with the same checks.
    Equal sizes follow a new ``n_groups``; unequal ones must then be assigned too. Reading ``group_size``
    gives the tuple ``group_sizes``, with a size for each group, even if you passed one number.

    Raises:
        InputError: the weights are no matrix of finite, non-negative numbers, or the sizes or the names do
            not fit the numbers of groups, users and beams.
        InfeasibleError: the fixed users violate a constraint.

    >>> problem = CoverageProblem([[3, 1, 0], [2, 2, 0], [0, 0, 4]], n_groups=1, group_size=2)
    >>> problem.value([[0, 1]])
    5.0
    """

    kind = "coverage"
    _noun = "user"
    _is_size_given = True

    def __init__(
        self,
        weights: Any,
        n_groups: int,
        group_size: int | Iterable[int] | None = None,
        *,
        disjoint: bool = True,
        user_names: GivenNames = None,
        beam_names: GivenNames = None,
        costs: Any = None,
        allowed: Any = None,
        fixed: Any = None,
        apart: Any = None,
        budget: tuple[Any, float] | None = None,
    ) -> None:
        self._n_groups = group_count(n_groups)
        self.disjoint = disjoint
        self._rows, (self._n_members, self._n_columns) = checked_rows(weights, "users × beams")
        users, beams = frame_labels(weights)
        self.user_names = users if user_names is None else user_names
        self.beam_names = beams if beam_names is None else beam_names
        if group_size is None and budget is None:
            raise InputError("coverage needs a group_size, a budget, or both")
        sizes = checked_sizes(self.n_users + 1 if group_size is None else group_size, self._n_groups)
        require_a_size_each(sizes, self._n_groups)
        self._constrain(
            self._members(by_label=True),
            sizes,
            costs=costs,
            allowed=allowed,
            fixed=fixed,
            apart=apart,
            budget=budget,
        )
        if group_size is None and self.budget:
            self._group_sizes = (_most_affordable(*self.budget),) * self._n_groups
            self._is_size_given = False

    @property
    def budget(self) -> tuple[Floats, float] | None:
        """Each user's price and the most that may be spent, or None."""
        return self._keywords.get("budget")

    @property
    def has_group_size(self) -> bool:
        """False if `group_sizes` only follows from the budget.

        :meta private:
        """
        return self._is_size_given or not self.budget

    @property
    def n_users(self) -> int:
        """The number of users, which are the rows of the weights."""
        return self._n_members

    @property
    def n_beams(self) -> int:
        """The number of beams, which are the columns of the weights."""
        return self._n_columns

    @property
    def n_groups(self) -> int:
        """The number of groups (τ)."""
        return self._n_groups

    @n_groups.setter
    def n_groups(self, count: int) -> None:
        count = group_count(count)
        sizes = self._group_sizes[:1] * count if len(set(self._group_sizes)) == 1 else self._group_sizes
        if self.side_constraints:  # a plain problem may get its new sizes afterwards
            require_a_size_each(sizes, count)
        self._constrain(self._members(), sizes, **self._keywords)
        self._n_groups = count
        self._discard_computed()

    @property
    def group_sizes(self) -> tuple[int, ...]:
        """Each group's capacity (U). If none was given, the most users that the budget can pay for."""
        return self._group_sizes

    @group_sizes.setter
    def group_sizes(self, group_size: int | Iterable[int]) -> None:
        sizes = checked_sizes(group_size, self._n_groups)
        # Before a plain problem's first use, a matching n_groups may still be assigned.
        if "arrays" in vars(self) or self.side_constraints:
            require_a_size_each(sizes, self._n_groups)
        self._constrain(self._members(), sizes, **self._keywords)
        self._is_size_given = True
        self._discard_computed()

    group_size = group_sizes  # so that assigning the constructor's keyword is not lost in silence

    @property
    def disjoint(self) -> bool:
        """True if a user may join at most one group."""
        return self._disjoint

    @disjoint.setter
    def disjoint(self, disjoint: bool) -> None:
        self._disjoint = true_or_false("disjoint", disjoint)
        self._discard_computed()

    @property
    def user_names(self) -> Names:
        """The users' names as text, or None."""
        return self._names

    @user_names.setter
    def user_names(self, names: GivenNames) -> None:
        self._name_members("user_names", names)

    @property
    def beam_names(self) -> Names:
        """The beams' names as text, or None."""
        return self._beam_names

    @beam_names.setter
    def beam_names(self, names: GivenNames) -> None:
        self._beam_names = optional_names("beam_names", names, self.n_beams)

    def check(self, groups: GroupsLike) -> Groups:
        """Check that a solution is feasible, and return it in the standard form.

        Args:
            groups: a `Solution`, groups of positions or of names, or a mapping from each user to its group.

        Returns:
            ``n_groups`` sorted tuples of positions.

        Raises:
            InfeasibleError: the groups are malformed or violate a constraint, which the message names.

        >>> CoverageProblem([[3, 1], [2, 2], [0, 4]], n_groups=2, group_size=2).check([[2, 0], []])
        ((0, 2), ())
        """
        checked = checked_groups(
            self.solution_converter(self.n_groups).by_position(groups), self.n_groups, self.n_users, "user"
        )
        self._require_side_constraints(checked)
        for number, (group, size) in enumerate(zip(checked, self.arrays.group_sizes, strict=True)):
            if len(group) > size:
                raise InfeasibleError(f"group {number} has {len(group)} users, but its size is {size}")
        if self.disjoint:
            require_disjoint(checked, "user")
        return checked

    def value(self, groups: GroupsLike) -> float:
        """Return the objective value of a feasible solution.

        Args:
            groups: a solution in any form that `check` accepts.

        Returns:
            The sum of each group's largest weight on each beam, correctly rounded, less any costs.

        Raises:
            InfeasibleError: the solution fails `check`.

        >>> CoverageProblem([[3, 1], [2, 2], [0, 4]], n_groups=2, group_size=2).value([[0, 1], [2]])
        9.0
        """
        checked = self.check(groups)
        return self._less_costs(self.arrays.score(checked), checked)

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
        """The read-only arrays for kernels, under the current settings.

        :meta private:
        """
        require_a_size_each(self._group_sizes, self._n_groups)
        return CoverageArrays(self._rows, self.n_beams, self._group_sizes)

    def __reduce__(self) -> tuple[Any, ...]:
        rebuild = partial(
            type(self), disjoint=self.disjoint, user_names=self._labels, beam_names=self.beam_names
        )
        if not self.has_group_size:
            return partial(rebuild, budget=self.budget), (self.weights, self.n_groups), self._keywords
        return rebuild, (self.weights, self.n_groups, self.group_sizes), self._keywords or None

    def __repr__(self) -> str:
        size = f", group_size={one_size_if_equal(self.group_sizes)}" if self.has_group_size else ""
        printed = ("" if self.disjoint else ", disjoint=False") + self._keywords_in_words()
        shape = f"{self.n_users} users × {self.n_beams} beams"
        return f"CoverageProblem({shape}, n_groups={self.n_groups}{size}{printed})"


def _most_affordable(prices: Floats, budget: float) -> int:
    """Return the most users that the budget can pay for, or 1 if it pays for none.

    The margin exceeds the budget's tolerance and the sum's rounding, so the count is never too low.
    """
    return max(int((np.sort(prices).cumsum() <= budget * (1 + 2 * BUDGET_TOLERANCE)).sum()), 1)
