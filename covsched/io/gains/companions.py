"""What is stored beside the gains, in a variable of the same file or in another file.

That is the serving matrix, or a value for each user: its pilot or its power.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.io.arrays.files import ARRAY_FORMATS, loaded_variable, open_variables, split_variable
from covsched.io.gains.axes import arranged
from covsched.io.loaded import GAINS, Loaded, ReadOptions, Source
from covsched.io.loading import format_of, load, transposed
from covsched.io.text import reading
from covsched.messages import option

_NAMES_LISTED = 12


class Companions:
    """``gains`` is the file's array as loaded, and ``axes`` names its axes.

    ``counts`` are those of the set-ups, the users and the access points.
    """

    def __init__(self, source: Source, gains: Loaded, axes: list[str], counts: tuple[int, ...]) -> None:
        self._source = source
        self._gains = gains
        self._axes = axes
        self._shape = _without_trailing_ones(gains.values.shape)
        self._n_setups, self._n_users, _ = counts

    def serving(self, name: str) -> Any:
        """Shape (set-up, user, access point), where one set-up may stand for all."""
        found = self._find("serving", name, self._gains.is_long)
        if self._source.options.transpose and found.values.ndim == 2:
            found = transposed(found)
        if not np.isin(found.values, (0, 1)).all():
            raise InputError(
                _given("serving", name)
                + " must hold only 0 and 1, with 1 where an access point serves a user"
            )
        for axes in (self._axes, self._axes_without("drop")):
            if _without_trailing_ones(found.values.shape) == self._shape_along(axes):
                values = _by_name(name, found.values, found.row_names, self._gains.row_names)
                values = _by_name(name, values.T, found.column_names, self._gains.column_names).T
                return self._arranged(values != 0, axes)
        shapes = [found.values.shape, self._gains.values.shape]
        own, wanted = (shape[::-1] if self._source.options.transpose else shape for shape in shapes)
        raise InputError(
            _given("serving", name) + f" has the shape {own}, but must run as the gains do, in {wanted}"
        )

    def by_user(self, keyword: str, name: str) -> Any:
        """Shape (set-up, user), where one set-up may stand for all."""
        found = self._find(keyword, name, is_long=False)
        if found.values.shape[0] == 1 and found.values.ndim == 2:
            found = transposed(found)
        values = found.values
        if len(values) == self._n_users:
            user_names = self._gains.row_names if self._axes[0] == "user" else self._gains.column_names
            values = _by_name(name, values, found.row_names, user_names)
        shape = tuple(length for length in values.shape if length > 1)
        for axes in (self._axes_without("station"), self._axes_without("station", "drop")):
            along = self._shape_along(axes)
            if shape == tuple(length for length in along if length > 1):
                return self._arranged(values.reshape(along), axes)[:, :, 0]
        if shape in ((self._n_users,), (self._n_users, self._n_setups)):
            return values.reshape(self._n_users, -1).T
        columns = f", and a column for each of the {self._n_setups} set-ups" if self._n_setups > 1 else ""
        raise InputError(
            _given(keyword, name) + f" has the shape {values.shape}, but needs "
            f"a row for each of the {self._n_users} users{columns}"
        )

    def _arranged(self, values: Any, axes: list[str]) -> Any:
        return arranged(values.reshape(_without_trailing_ones(values.shape)), axes, self._gains.is_matlab)

    def _axes_without(self, *names: str) -> list[str]:
        return [name for name in self._axes if name not in names]

    def _shape_along(self, axes: list[str]) -> tuple[int, ...]:
        lengths = zip(self._axes, self._shape, strict=False)
        return _without_trailing_ones(tuple(length for name, length in lengths if name in axes))

    def _find(self, keyword: str, name: str, is_long: bool) -> Loaded:
        source = self._source
        with contextlib.ExitStack() as stack:
            is_binary = source.format in ARRAY_FORMATS
            variables = open_variables(source.path, source.format, stack) if is_binary else {}
            names = [each for each in variables if each]
            if name.strip("/") in names:
                found = loaded_variable(source.format, name.strip("/"), variables[name.strip("/")])
            else:
                found = _from_another_file(keyword, name, is_long, names)
        if np.iscomplexobj(found.values):
            raise InputError(_given(keyword, name) + " must be real, but is complex")
        return replace(found, values=found.values.toarray()) if sparse.issparse(found.values) else found


def _given(keyword: str, name: str) -> str:
    return option(keyword) + f" {name}"


def _from_another_file(keyword: str, name: str, is_long: bool, variables: list[str]) -> Loaded:
    """``name`` is FILE or FILE:VARIABLE. Its shape must fit the gains, which settles how a table is read."""
    path, variable = split_variable(name)
    if not Path(path).exists():
        listed = f", and none of the variables {', '.join(variables[:_NAMES_LISTED])}" if variables else ""
        raise InputError(_given(keyword, name) + f": there is no such file{listed}")
    options = ReadOptions(
        variable=variable,
        db=False,
        layout=None if is_long else "matrix",
        wants_gains=True,
        checks_content=False,
        nouns=GAINS._replace(how_to_choose="as FILE:NAME"),
    )
    with reading(path) as file:
        format_name = format_of(file, options, is_table=True)
        if format_name == "json":
            raise InputError("a table or an array was expected, not JSON")
        with contextlib.suppress(InputError):  # first as bare numbers, since 1, 2, 3 could pass for a header
            return load(format_name, file, replace(options, header=False, name_column=False))
        return load(format_name, file, options)


def _by_name(name: str, values: Any, own: Sequence[str] | None, wanted: Sequence[str] | None) -> Any:
    """Where both files name their rows, the names decide."""
    if own is None or wanted is None or list(own) == list(wanted):
        return values
    if sorted(own) != sorted(wanted) or len(set(own)) < len(own):
        stranger = next((label for label in wanted if label not in own), wanted[0])
        raise InputError(f"{name} and the gains use different names: it does not name {stranger!r} once")
    return values[[own.index(label) for label in wanted]]


def _without_trailing_ones(shape: tuple[int, ...]) -> tuple[int, ...]:
    """As MATLAB keeps a shape."""
    return _without_trailing_ones(shape[:-1]) if shape[-1:] == (1,) else shape
