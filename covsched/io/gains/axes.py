"""Stored arrays in one order: (set-up, user, access point)."""

import math
from collections.abc import Sequence
from typing import Any

from covsched.errors import InputError, require_known
from covsched.messages import option
from covsched.radio.sources.axes import Axes, listed_names

ORDER = ("drop", "user", "station")


def checked_axes(axes: Axes, shape: tuple[int, ...], is_matlab: bool) -> list[str]:
    if axes is None:
        if len(shape) > 2:
            raise InputError(
                f"the gains have the shape {shape}. Name the axes, as in "
                + option("axes", "station user drop")
                + ": station is an access point, drop is a set-up, and a name may be repeated"
            )
        return ["user", "station"]
    names = listed_names(axes)
    require_known("axis", names, ORDER)
    if not {"user", "station"} <= set(names):
        raise InputError(option("axes") + f" needs both 'user' and 'station', not {' '.join(names)!r}")
    lost_axes = set(names[len(shape) :])  # MATLAB drops the last axes if their length is 1
    if len(names) < len(shape) or (lost_axes and not (is_matlab and lost_axes == {"drop"})):
        raise InputError(
            option("axes") + f" names {len(names)} axes ({' '.join(names)}), but the shape is {shape}"
        )
    return names


def arranged(values: Any, names: Sequence[str], is_matlab: bool) -> Any:
    """Axes of one name become one, in the order in which the file's own language lists their entries."""
    values = values.reshape(values.shape + (1,) * (len(names) - values.ndim))
    places = [[place for place, name in enumerate(names) if name == wanted] for wanted in ORDER]
    shape = [math.prod(values.shape[place] for place in own) for own in places]
    in_order = values.transpose([place for own in places for place in own])
    return in_order.reshape(shape, order="F" if is_matlab else "C")
