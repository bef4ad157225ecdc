"""Stored channels, a drop at a time: from one file, a folder of files, or an array in memory."""

import contextlib
import hashlib
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.arrays.files import (
    ARRAY_FORMATS,
    ARRAY_SUFFIXES,
    array_format,
    open_variables,
    with_trailing_axes,
)
from covsched.io.arrays.variable import Variable, choose, dense, in_memory
from covsched.io.limits import require_shape
from covsched.io.loaded import ReadOptions
from covsched.io.options import chosen_index
from covsched.io.text import parsing, reading
from covsched.radio.sources.axes import Axes, axis_names, listed_names


@dataclass(frozen=True)
class StoredDrops:
    """Stored channels of ``count`` drops. ``read`` returns those of one drop, given its index."""

    count: int
    #: The names of the axes of one drop.
    axes: list[str]
    read: Callable[[int], Any]
    #: Returns a hash that changes if the channels do.
    compute_hash: Callable[[], str]


def open_drops(source: Any, variable: str | None, axes: Axes, stack: contextlib.ExitStack) -> StoredDrops:
    """Open the channels in a file, a folder or an array. They can be read until ``stack`` closes."""
    if isinstance(source, np.ndarray):
        return _split(in_memory(source), axes, partial(array_hash, source))
    path = Path(source)
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        return _open_folder(path, variable, axes)
    with reading(path):
        kind = array_format(path)
        variables = open_variables(path, kind, stack)
        with parsing(ARRAY_FORMATS[kind]):
            channels = variables[choose(variables, ReadOptions(variable=variable))]
        drops = _split(channels, axes, partial(_file_hash, path))

    def read(index: int) -> Any:
        with reading(path), parsing(ARRAY_FORMATS[kind]):
            return drops.read(index)

    return replace(drops, read=read)


def _split(channels: Variable, axes: Axes, compute_hash: Callable[[], str]) -> StoredDrops:
    """Split an array along its ``drop`` axis. Without one, it is a single drop."""
    shape = channels.shape
    n_lost_axes = len(listed_names(axes)) - len(shape) if axes is not None and channels.is_matlab else 0
    names = axis_names(axes, shape + (1,) * n_lost_axes)
    lengths = list(zip(names, shape, strict=False))
    drop_axes = [name for name in names if name != "drop"]
    load_all = cache(channels.load)

    def read(index: int) -> Any:
        require_shape("a drop", [length for name, length in lengths if name != "drop"])
        part = tuple(index if name == "drop" else slice(None) for name, _ in lengths)
        values = channels.select(part) if channels.select else dense(load_all())[part]
        return with_trailing_axes(values, drop_axes)

    return StoredDrops(dict(lengths).get("drop", 1), drop_axes, read, compute_hash)


def _open_folder(folder: Path, variable: str | None, axes: Axes) -> StoredDrops:
    """Open a folder with a file for each drop. The names set the order, in which 2 comes before 10."""
    paths = [path for path in folder.glob("[!.]*") if path.suffix.lower() in ARRAY_SUFFIXES]
    paths.sort(key=lambda path: re.sub(r"\d+", lambda number: number[0].zfill(30), path.name))
    if not paths:
        raise InputError(f"{folder}: it holds no file that ends in {', '.join(ARRAY_SUFFIXES)}")

    def read(index: int) -> Any:
        with contextlib.ExitStack() as stack:
            file = open_drops(paths[index], variable, axes, stack)
            if file.count > 1:
                raise InputError(
                    f"{paths[index]}: it holds {file.count} drops, but in a folder each file is one"
                )
            return file.read(0)

    def compute_hash() -> str:
        return hashlib.sha256("".join(map(_file_hash, paths)).encode()).hexdigest()[:16]

    with contextlib.ExitStack() as stack:
        return StoredDrops(len(paths), open_drops(paths[0], variable, axes, stack).axes, read, compute_hash)


def _file_hash(path: Path) -> str:
    """Return a short hash of a file's bytes."""
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def array_hash(values: Any) -> str:
    """Return a short hash of an array's shape, type and values."""
    hasher = hashlib.sha256(f"{values.shape} {values.dtype}".encode())
    hasher.update(np.ascontiguousarray(values).data)
    return hasher.hexdigest()[:16]


def read_one_drop(path: str, variable: str | None, axes: Axes, index: int | None) -> tuple[Any, list[str]]:
    """Return one drop's channels and the names of their axes. A file of one drop needs no ``index``."""
    with contextlib.ExitStack() as stack:
        stored = open_drops(path, variable, axes, stack)
        return stored.read(chosen_index("drop", index, stored.count)), stored.axes
