"""The arrays inside MATLAB's structs and cells, whichever format stores them."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from covsched.io.arrays.variable import Variable, Variables, dense
from covsched.io.limits import require_shape

NUMERIC_CLASSES = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def nested(pattern: str, parts: Iterable[tuple[Any, Variables]]) -> Variables:
    """Return the variables of a container's parts. ``pattern`` turns each part's key into a path."""
    return {
        pattern.format(key) + path: replace(variable, is_nested=True)
        for key, part in parts
        for path, variable in part.items()
    }


def cell_variables(parts: list[Variables], layout: tuple[int, ...], pattern: str = "{{{}}}") -> Variables:
    """Return ``H{1}``, ``H{2}`` and so on, counted as MATLAB does, and ``H`` for all of them stacked."""
    stacks = {}
    for path, first in parts[0].items() if parts else ():
        if all(path in part and part[path].shape == first.shape for part in parts):
            stacks[path] = _stacked([part[path] for part in parts], layout)
    return stacks | nested(pattern, enumerate(parts, 1))


def struct_variables(fields: dict[str, list[Variables]], layout: tuple[int, ...]) -> Variables:
    """Return ``s.H``. In a struct array that is every item's ``H`` stacked, and ``s(2).H`` is one.

    ``fields`` has, for each field, its variables in each of the items.
    """
    items = [nested(".{}", zip(fields, item, strict=True)) for item in zip(*fields.values(), strict=True)]
    return items[0] if len(items) == 1 else cell_variables(items, layout, "({})")


def _stacked(parts: list[Variable], layout: tuple[int, ...]) -> Variable:
    """Return parts of one shape, given in MATLAB's order, as one array with the container's axes first."""
    outer = tuple(length for length in layout if length > 1) or (1,)
    inner = parts[0].shape
    is_vector = len(inner) == 2 and 1 in inner  # MATLAB has only matrices of one row or column
    shape = outer + ((max(inner),) if is_vector else inner)

    def load() -> Any:
        require_shape("the array", shape)
        order = np.arange(len(parts)).reshape(outer, order="F")
        return np.stack([dense(parts[index].load()) for index in order.flat]).reshape(shape)

    return Variable(
        shape, lambda: any(part.is_complex() for part in parts), load, is_nested=True, is_matlab=True
    )
