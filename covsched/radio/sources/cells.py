"""Which station serves each user of a channel array."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Cells:
    """``members`` lists each cell's users, as positions along the caller's ``user`` axis of ``n_users``.

    Where that one axis holds the users of all cells, it ``is_shared``, and arrays must be split by cell.
    """

    members: tuple[Ints, ...]
    n_users: int
    is_shared: bool

    @classmethod
    def of(cls, powers: Floats, serving: Any) -> "Cells":
        """From beam powers as (station, cell, user, beam)."""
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
        return tuple(map(len, self.members))

    def split(self, values: Any, cell_axis: int) -> Any:
        """By cell and by number within it. Smaller cells are padded with users of no power."""
        if not self.is_shared:
            return values
        before = (slice(None),) * cell_axis
        after = values.shape[cell_axis + 2 :]
        padded: Any = np.zeros(
            (*values.shape[:cell_axis], len(self.members), max(self.sizes), *after), values.dtype
        )
        for cell, own in enumerate(self.members):
            padded[*before, cell, : len(own)] = values[*before, 0].take(own, cell_axis)
        return padded

    def spread(self, values: Any) -> Any:
        """From (cell, number within it, ...) to (cell, position along the caller's axis, ...)."""
        if not self.is_shared:
            return values
        spread = np.zeros((len(self.members), self.n_users, *values.shape[2:]), values.dtype)
        for cell, own in enumerate(self.members):
            spread[cell, own] = values[cell, : len(own)]
        return spread

    def gather(self, values: Floats) -> Floats:
        """The inverse of `spread`, for arrays that end in (cell, user)."""
        gathered = np.zeros((*values.shape[:-1], max(self.sizes)))
        for cell, own in enumerate(self.members):
            gathered[..., cell, : len(own)] = values[..., cell, own]
        return gathered

    def locate(self, cells: Ints, users: Ints) -> tuple[Ints, Ints]:
        """Where users, numbered within their cells, are in the caller's array."""
        if not self.is_shared:
            return cells, users
        firsts = np.cumsum([0, *self.sizes])
        return np.zeros_like(cells), np.concatenate(self.members)[firsts[cells] + users]
