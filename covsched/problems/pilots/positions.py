"""Where the users of a cell-free network are."""

from typing import Any, NamedTuple

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Floats, frozen
from covsched.settings.checks import positive_number


class Positions(NamedTuple):
    """What `cell_free_positions` returns, in metres.

    Attributes:
        users, access_points: shape (user or access point, coordinate). A problem needs only the users'.
        side: of the square whose opposite edges meet, or None if the area does not wrap round.
    """

    users: Floats
    access_points: Floats | None = None
    side: float | None = None


def checked_positions(positions: Any, n_users: int) -> Positions | None:
    """From `Positions`, rows of coordinates, or x + jy for each user."""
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
