"""The positions of the users and the access points of a cell-free network."""

from typing import Any, NamedTuple

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Floats, frozen
from covsched.settings.checks import positive_number


class Positions(NamedTuple):
    """The positions in a cell-free network, in metres, as `cell_free_positions` returns them.

    A `PilotProblem` checks them when it receives them.

    Attributes:
        users: shape (user, coordinate).
        access_points: shape (access point, coordinate), or None. A problem does not need them.
        side: the side of a square area with wrap-around, or None if there is no wrap-around.

    >>> import numpy as np
    >>> Positions(np.array([[0.0, 0.0], [990.0, 10.0]]), side=1000.0).users.shape
    (2, 2)
    """

    users: Floats
    access_points: Floats | None = None
    side: float | None = None


def checked_positions(positions: Any, n_users: int) -> Positions | None:
    """Return validated `Positions`, from such a tuple, rows of coordinates, or x + jy for each user."""
    if positions is None:
        return None
    users, _, side = positions if isinstance(positions, Positions) else Positions(positions)
    try:
        places = np.asarray(users)
        places = np.column_stack((places.real, places.imag)) if np.iscomplexobj(places) else places
        places = np.array(places, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"positions must be numbers: {error}") from None
    if places.shape not in ((n_users, 2), (n_users, 3)) or not np.isfinite(places).all():
        raise InputError(
            f"positions must have two or three finite coordinates for each of the {n_users} users, "
            f"but has shape {places.shape}"
        )
    return Positions(frozen(places), None, None if side is None else positive_number("side", side))
