"""An array in a file, known by its shape before it is loaded, and the choice among several."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError, unknown_name
from covsched.io.limits import require_shape
from covsched.io.loaded import ReadOptions
from covsched.messages import option


@dataclass(frozen=True)
class Variable:
    """An array in a file, which is read only when ``load`` or ``select`` is called."""

    shape: tuple[int, ...]
    is_complex: Callable[[], bool]
    load: Callable[[], Any]
    #: Reads a part, given an index or a slice for each axis, where the format can do so without the rest.
    select: Callable[[Any], Any] | None = None
    is_nested: bool = False
    #: Whether its author's language lists entries column by column, and drops last axes of length 1.
    is_matlab: bool = False


#: The arrays within one item of a file, by what follows the item's name: "" for an array, ".H" for a field.
Variables = dict[str, Variable]


def in_memory(values: Any) -> Variable:
    """Return the variable of an array that is loaded already."""
    return Variable(values.shape, lambda: np.iscomplexobj(values), lambda: verified(values))


def verified(matrix: Any) -> Any:
    """Return a loaded array that is safe to use. A complex sparse matrix, of channels, is made dense.

    The indices of a compressed sparse matrix are checked, since SciPy trusts them and crashes on bad ones.
    """
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return dense(matrix) if np.iscomplexobj(matrix) else matrix


def dense(values: Any) -> Any:
    """Return an array, or a sparse matrix that is within the size limit, as a NumPy array."""
    if not sparse.issparse(values):
        return values
    require_shape("a sparse matrix, which is needed as a dense one,", values.shape)
    return values.toarray()


def choose(variables: Variables, options: ReadOptions) -> str:
    """Return the name that was asked for, or that of the only matrix, or of the only one that fits."""
    if "" in variables:  # a file of one array
        return ""
    # A single part of a cell or a struct array is no candidate if all parts can be stacked.
    unindexed = {name: re.sub(r"\{\d+\}|\(\d+\)", "", name) for name in variables}
    names = [name for name, stacked in unindexed.items() if stacked == name or stacked not in variables]
    if options.variable is not None:
        asked = options.variable.strip("/")
        if asked not in variables:
            raise unknown_name("numeric variable", asked, names)
        return asked
    if not names:
        raise InputError("it holds no numeric array; save the array as a variable of its own")

    names = [name for name in names if sum(length > 1 for length in variables[name].shape) >= 2] or names
    if len(names) > 1:
        names = [name for name in names if _fits(variables[name], options)] or names
    # A small matrix inside a struct of settings gives way to a larger one that was saved on its own.
    sizes = {name: math.prod(variables[name].shape) for name in names}
    largest = max((sizes[name] for name in names if not variables[name].is_nested), default=0)
    names = [name for name in names if not variables[name].is_nested or sizes[name] >= largest]
    if len(names) > 1:
        candidates = ", ".join(f"{name} ({'×'.join(map(str, variables[name].shape))})" for name in names[:12])
        how = "as FILE:NAME" if options.is_companion else "with " + option("variable")
        raise InputError(f"it holds several arrays: {candidates}; choose one " + how)
    return names[0]


def _fits(variable: Variable, options: ReadOptions) -> bool:
    """Return whether an array is of the sort needed: a real square matrix, real gains, or else channels."""
    if options.wants_graph:
        return variable.shape == variable.shape[:1] * 2 and not variable.is_complex()
    return variable.is_complex() != options.wants_gains
