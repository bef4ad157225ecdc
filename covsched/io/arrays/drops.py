"""Stored channels, a drop at a time: from one file, a folder of files, or an array in memory."""

import contextlib
import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from covsched.errors import InputError
from covsched.io.arrays.files import (
    ARRAY_FORMATS,
    ARRAY_SUFFIXES,
    array_format,
    open_variable,
    with_trailing_axes,
)
from covsched.io.loaded import ReadOptions
from covsched.io.text import parsing, reading
from covsched.messages import option
from covsched.radio.sources.axes import Axes, axis_names, listed_names


class StoredDrops(Protocol):
    """``axes`` names the axes of one drop."""

    count: int
    axes: list[str]

    def read(self, index: int) -> Any: ...

    def digest(self) -> str:
        """Changes if the channels do."""


def open_drops(source: Any, variable: str | None, axes: Axes, stack: contextlib.ExitStack) -> StoredDrops:
    """``source`` is a path or an array. The drops can be read until ``stack`` closes."""
    if isinstance(source, np.ndarray):
        return _DropArray(source, axes)
    return (
        _DropFolder(Path(source), variable, axes)
        if Path(source).is_dir()
        else _DropFile(Path(source), variable, axes, stack)
    )


def _file_digest(path: Path) -> str:
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def array_digest(values: Any) -> str:
    digest = hashlib.sha256(f"{values.shape} {values.dtype}".encode())
    digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()[:16]


def _split_off_drops(axes: Axes, shape: tuple[int, ...], is_matlab: bool) -> tuple[int | None, list[str]]:
    """The position of the ``drop`` axis, if the array has one, and the other axes' names."""
    dropped = len(listed_names(axes)) - len(shape) if axes is not None and is_matlab else 0
    names = axis_names(axes, shape + (1,) * dropped)
    position = names.index("drop") if "drop" in names[: len(shape)] else None
    return position, [name for name in names if name != "drop"]


class _DropArray:
    def __init__(self, values: Any, axes: Axes) -> None:
        axis, self.axes = _split_off_drops(axes, values.shape, False)
        self._values = values[None] if axis is None else np.moveaxis(values, axis, 0)
        self.count = len(self._values)

    def read(self, index: int) -> Any:
        return self._values[index]

    def digest(self) -> str:
        return array_digest(self._values)


class _DropFile:
    """Without a ``drop`` axis, the file is one drop."""

    def __init__(self, path: Path, variable: str | None, axes: Axes, stack: contextlib.ExitStack) -> None:
        self._path = path
        with reading(path):
            self._kind = array_format(path)
            _, self._variable = open_variable(path, self._kind, ReadOptions(variable=variable), stack)
            self._axis, self.axes = _split_off_drops(axes, self._variable.shape, self._variable.is_matlab)
        self._whole = cache(self._variable.load)
        self.count = 1 if self._axis is None else self._variable.shape[self._axis]

    def read(self, index: int) -> Any:
        with reading(self._path), parsing(ARRAY_FORMATS[self._kind]):
            if self._axis is None:
                values = self._whole()
            elif self._variable.slab:
                values = self._variable.slab(self._axis, index)
            else:
                values = self._whole().take(index, self._axis)
        return with_trailing_axes(values, self.axes) if self._variable.is_matlab else values

    def digest(self) -> str:
        return _file_digest(self._path)


class _DropFolder:
    """One file for each drop, in the order of their names, with numbers compared as numbers."""

    def __init__(self, folder: Path, variable: str | None, axes: Axes) -> None:
        arrays = (
            p for p in folder.iterdir() if p.suffix.lower() in ARRAY_SUFFIXES and not p.name.startswith(".")
        )
        self._paths = sorted(arrays, key=lambda p: re.sub(r"\d+", lambda number: number[0].zfill(30), p.name))
        if not self._paths:
            raise InputError(f"{folder}: it holds no file that ends in {', '.join(ARRAY_SUFFIXES)}")
        self._variable = variable
        self._given_axes = axes
        self.count = len(self._paths)
        with contextlib.ExitStack() as stack:
            self.axes = _DropFile(self._paths[0], variable, axes, stack).axes

    def read(self, index: int) -> Any:
        with contextlib.ExitStack() as stack:
            file = _DropFile(self._paths[index], self._variable, self._given_axes, stack)
            if file.count > 1:
                raise InputError(
                    f"{self._paths[index]}: it holds {file.count} drops, but in a folder each file is one"
                )
            return file.read(0)

    def digest(self) -> str:
        return hashlib.sha256("".join(map(_file_digest, self._paths)).encode()).hexdigest()[:16]


def read_one_drop(path: str, variable: str | None, axes: Axes, index: int | None) -> tuple[Any, list[str]]:
    """A file's channels and their axes. ``index`` may be left out if there is only one drop."""
    with contextlib.ExitStack() as stack:
        stored = open_drops(path, variable, axes, stack)
        if (index is None and stored.count > 1) or not 0 <= (index or 0) < stored.count:
            raise InputError(
                f"{path}: it holds drops 0..{stored.count - 1}; choose one with " + option("drop")
            )
        return stored.read(index or 0), stored.axes
