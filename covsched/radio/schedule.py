"""A network's schedule: which pilot, if any, each user sends."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Ints
from covsched.problems.groups import Groups, checked_groups, labels_of, require_disjoint


@dataclass(frozen=True, init=False)
class Schedule:
    """An assignment of pilots to the scheduled users of every cell.

    Args:
        groups: ``groups[cell][pilot]`` lists the users of that cell, counted from 0, who send that pilot.
            Every cell has the same number of pilots, and a group may be empty.

    Raises:
        InputError: ``groups`` does not have that form.

    Example:
        >>> Schedule([[[0, 2], [1]], [[1], []]]).pilots(3).tolist()
        [[0, 1, 0], [-1, 0, -1]]
    """

    groups: tuple[Groups, ...]

    def __init__(self, groups: Iterable[Iterable[Iterable[int]]]) -> None:
        try:
            cells = [list(cell) for cell in groups]
        except TypeError:
            raise InputError(
                "a schedule must list, for each cell, one group of users for each pilot"
            ) from None
        if not cells or not cells[0]:
            raise InputError("a schedule needs at least one cell and one pilot")
        checked = tuple(checked_groups(cell, len(cells[0]), 2**62, "user") for cell in cells)
        object.__setattr__(self, "groups", checked)

    @property
    def n_pilots(self) -> int:
        """The number of pilots, which is also their length (τ)."""
        return len(self.groups[0])

    def pilots(self, users: int) -> Ints:
        """Return each user's pilot, or -1 if the user is not scheduled.

        Args:
            users: the number of users in a cell.

        Returns:
            The pilots, with shape (cell, user).

        Raises:
            InputError: a user is in two groups, or its number is not below ``users``.
        """
        self.require_shape(len(self.groups), users)
        for cell in self.groups:
            require_disjoint(cell, "a user sends one pilot, but user")
        return np.array([labels_of(cell, users) for cell in self.groups])

    def require_shape(self, cells: int, users: int) -> None:
        """Raise `InputError` unless the schedule fits a network of that size."""
        if cells != len(self.groups):
            raise InputError(f"the schedule has {len(self.groups)} cells, but the channels have {cells}")
        highest = max((group[-1] for cell in self.groups for group in cell if group), default=-1)
        if highest >= users:
            raise InputError(f"the schedule has user {highest}, but a cell has users 0..{users - 1}")

    def with_pilots(self, cut: Sequence[Sequence[int]]) -> "Schedule":
        """Return the same groups on the pilots that a cut assigns to them.

        Args:
            cut: the ``groups`` of a solution of this schedule's `interference_graph`.

        Raises:
            InputError: a pilot does not get exactly one group from every cell.

        Example:
            >>> Schedule([[[0], [1]], [[0], [1]]]).with_pilots([[0, 3], [1, 2]]).groups
            (((0,), (1,)), ((1,), (0,)))
        """
        cells = len(self.groups)
        n_pilots = self.n_pilots
        nodes = checked_groups(cut, n_pilots, cells * n_pilots, "node")
        require_disjoint(nodes, "node")
        if any([node // n_pilots for node in sharing] != list(range(cells)) for sharing in nodes):
            raise InputError("each pilot needs exactly one group from every cell")
        return Schedule([[self.groups[c][sharing[c] % n_pilots] for sharing in nodes] for c in range(cells)])
