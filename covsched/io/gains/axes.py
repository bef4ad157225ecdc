"""Stored gains, rearranged to the axes (instance, user, access point).

In the option ``axes``, those three are called ``drop``, ``user`` and ``station``.
"""

import math
from collections.abc import Sequence
from typing import Any

from covsched.errors import InputError, require_known
from covsched.messages import option
from covsched.radio.sources.axes import Axes, listed_names

ORDER = ("drop", "user", "station")


def checked_axes(axes: Axes, shape: tuple[int, ...], is_matlab: bool) -> list[str]:
    """Return the names of the axes of stored gains. A matrix needs none."""
    names = listed_names("user station" if axes is None else axes)
    require_known("axis", names, ORDER)
    lost_axes = set(names[len(shape) :])  # MATLAB drops the last axes if their length is 1
    are_all_there = not lost_axes or (is_matlab and lost_axes == {"drop"})
    if len(names) < len(shape) or not are_all_there or not {"user", "station"} <= set(names):
        raise InputError(
            f"the gains have the shape {shape}. Name each axis, with both 'user' and 'station', as in "
            + option("axes", "station user drop")
            + ": station is an access point, drop is an instance, and a name may be repeated"
        )
    return names


def arranged(values: Any, names: Sequence[str], is_matlab: bool) -> Any:
    """Return an array with the axes (instance, user, access point), given the names of its own.

    Axes of one name are merged: in column-major order for a MATLAB file, and otherwise in row-major order. A
    name that is absent becomes an axis of length 1.
    """
    values = values.reshape(values.shape + (1,) * (len(names) - values.ndim))
    places = [[place for place, name in enumerate(names) if name == wanted] for wanted in ORDER]
    shape = [math.prod(values.shape[place] for place in own) for own in places]
    in_order = values.transpose([place for own in places for place in own])
    return in_order.reshape(shape, order="F" if is_matlab else "C")
