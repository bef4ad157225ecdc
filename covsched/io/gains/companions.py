"""Companions of the gains: arrays that are stored in the same file, or in another.

A companion is the serving matrix, or has a value for each user: its pilot or its power.
"""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.arrays.files import (
    read_binary,
    split_variable,
    variable_names,
)
from covsched.io.arrays.variable import dense
from covsched.io.gains.axes import arranged
from covsched.io.loaded import Loaded, ReadOptions, Source
from covsched.io.loading import format_of, load, transposed
from covsched.io.tables.evidence import has_repeats
from covsched.io.text import reading
from covsched.messages import option


def read_companion(keyword: str, name: str, source: Source, gains: Loaded, axes: list[str]) -> Any:
    """Return what the option ``keyword`` names, with the instance as its first axis. One may stand for all.

    ``gains`` is the file's array as loaded, and ``axes`` names its axes. ``serving`` has the layout of the
    gains. Anything else has a value for each user.
    """
    given = option(keyword) + f" {name}"
    is_matrix = keyword == "serving"
    found = _find(given, name, source, is_long=is_matrix and gains.is_long)
    stored_shape = found.values.shape
    if len(stored_shape) == 2 and (source.options.transpose if is_matrix else stored_shape[0] == 1):
        found = transposed(found)
    values = dense(found.values)
    if np.iscomplexobj(values):
        raise InputError(given + " must be real, but is complex")
    if is_matrix and not np.isin(values, (0, 1)).all():
        raise InputError(given + " must hold only 0 and 1, with 1 where an access point serves a user")

    # A layout gives the name and the length of each axis. The first that fits is taken.
    every_axis = zip_longest(axes, gains.values.shape, fillvalue=1)
    layout: list[Any] = [axis for axis in every_axis if is_matrix or axis[0] != "station"]
    layouts = [layout, [axis for axis in layout if axis[0] != "drop"]]
    n_drops, n_users, _ = arranged(gains.values, axes, gains.is_matlab).shape
    if not is_matrix:
        layouts += [[("user", n_users)], [("user", n_users), ("drop", n_drops)]]
    for layout in layouts:
        names, lengths = zip(*layout, strict=True)
        if values.squeeze().shape != tuple(length for length in lengths if length != 1):
            continue
        if is_matrix:
            values = _by_name(name, values, found.row_names, gains.row_names)
            values = _by_name(name, values.T, found.column_names, gains.column_names).T != 0
        elif len(values) == n_users:
            user_names = gains.row_names if axes[0] == "user" else gains.column_names
            values = _by_name(name, values, found.row_names, user_names)
        values = arranged(values.reshape(lengths), names, gains.is_matlab)
        return values if is_matrix else values[:, :, 0]

    for_each_user = f"needs a row for each of the {n_users} users, and a column for each instance"
    rule = "must have the layout of the gains" if is_matrix else for_each_user
    raise InputError(given + f" has the shape {stored_shape}, but {rule}")


def _find(given: str, name: str, source: Source, is_long: bool) -> Loaded:
    """Load the companion ``name``, which is VARIABLE, FILE or FILE:VARIABLE.

    ``given`` is the option as messages quote it. The caller checks the shape against that of the gains, so a
    table needs no options of its own.
    """
    variables = variable_names(source.path, source.format)
    if name.strip("/") in variables:
        return read_binary(source.format, source.path, ReadOptions(variable=name))
    path, variable = split_variable(name)
    if not os.path.exists(path):  # noqa: PTH110 (never raises)
        raise InputError(given + f": there is no such file, and no such variable among {variables[:12]}")
    options = ReadOptions(
        variable=variable,
        db=False,
        layout=None if is_long else "matrix",
        wants_gains=True,
        is_companion=True,
    )
    with reading(path) as file:
        format_name = format_of(file, options, is_table=True)
        with contextlib.suppress(InputError):  # first as bare numbers, since 1, 2, 3 could pass for a header
            return load(format_name, file, replace(options, header=False, name_column=False))
        return load(format_name, file, options)


def _by_name(name: str, values: Any, own: Sequence[str] | None, wanted: Sequence[str] | None) -> Any:
    """Reorder the rows from their ``own`` names to the ``wanted`` ones, if both files name them."""
    if own is None or wanted is None or list(own) == list(wanted):
        return values
    if sorted(own) != sorted(wanted) or has_repeats(own):
        missing_name = next((label for label in wanted if label not in own), wanted[0])
        raise InputError(f"{name} and the gains use different names: it does not name {missing_name!r} once")
    return values[[own.index(label) for label in wanted]]
