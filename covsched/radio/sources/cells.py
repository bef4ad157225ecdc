"""Which station serves each user of a channel array."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Cells:
    """The association of a channel array's users with cells.

    Attributes:
        members: each cell's users, as positions along the caller's ``user`` axis.
        n_users: the length of that axis.
        is_shared: whether that one axis holds the users of all cells, so that arrays must be split by cell.
    """

    members: tuple[Ints, ...]
    n_users: int
    is_shared: bool

    @classmethod
    def of(cls, powers: Floats, serving: Any) -> "Cells":
        """Associate the users, given their beam powers with shape (station, cell, user, beam).

        ``serving`` has each user's station, or is ``"strongest"``. It is None if the array has one cell for
        each station already.
        """
        stations, cells, users, _ = powers.shape
        if cells == stations and serving is None:
            return cls((np.arange(users),) * cells, users, False)
        if cells > 1:
            raise InputError(
                f"with {cells} cells, the channels need a 'station' axis of {cells}, and no serving"
            )
        if serving is None:
            raise InputError(
                f"{stations} stations hear the users; give serving: each user's station, or 'strongest'"
            )
        strongest = isinstance(serving, str) and serving == "strongest"
        station_of = powers[:, 0].sum(axis=2).argmax(axis=0) if strongest else np.asarray(serving)
        if station_of.shape != (users,) or not np.isin(station_of, np.arange(stations)).all():
            raise InputError(f"serving must be 'strongest' or {users} station numbers in 0..{stations - 1}")
        return cls(tuple(np.flatnonzero(station_of == station) for station in range(stations)), users, True)

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of users in each cell."""
        return tuple(map(len, self.members))

    @cached_property
    def _positions(self) -> Ints:
        """The `members`, padded with -1: shape (cell, user within the cell)."""
        return np.array(
            [np.pad(own, (0, max(self.sizes) - len(own)), constant_values=-1) for own in self.members]
        )

    def split(self, values: Any, cell_axis: int) -> Any:
        """Rearrange the axes (cell, user), which begin at ``cell_axis``, to number users within cells.

        Smaller cells are padded with zeros, which are users of no power.
        """
        if not self.is_shared:
            return values
        return np.insert(values.squeeze(cell_axis), self.n_users, 0, cell_axis).take(
            self._positions, cell_axis
        )

    def spread(self, values: Any) -> Any:
        """Rearrange (cell, user within the cell, ...) to (cell, position along the caller's axis, ...)."""
        spread = np.zeros((len(values), self.n_users, *values.shape[2:]), values.dtype)
        for cell, own in enumerate(self.members):
            spread[cell, own] = values[cell, : len(own)]
        return spread

    def gather(self, powers: Floats) -> Floats:
        """Undo `spread` on an array of shape (pilot or data, cell, user). The padding is arbitrary."""
        return np.take_along_axis(powers, self._positions[None], axis=2)

    def locate(self, cells: Ints, users: Ints) -> tuple[Ints, Ints]:
        """Return the (cell, user) indices, in the caller's array, of users numbered within their cells."""
        return np.zeros_like(cells) if self.is_shared else cells, self._positions[cells, users]
