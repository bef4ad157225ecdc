"""An array in a file, known by its shape before it is loaded, and the choice among several."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError, unknown_name
from covsched.io.limits import require_shape
from covsched.io.loaded import ReadOptions


@dataclass(frozen=True)
class Variable:
    """``slab`` reads one index along one axis, where the format can do so without loading the rest."""

    shape: tuple[int, ...]
    is_complex: Callable[[], bool]
    load: Callable[[], Any]
    slab: Callable[[int, int], Any] | None = None
    is_nested: bool = False
    #: Whether its author's language lists entries column by column, and drops last axes of length 1.
    is_matlab: bool = False

    @classmethod
    def in_memory(cls, values: Any, is_nested: bool = False) -> "Variable":
        return cls(values.shape, lambda: values.dtype.kind == "c", lambda: values, is_nested=is_nested)

    @classmethod
    def sparse_in_memory(cls, matrix: Any, is_nested: bool = False) -> "Variable":
        return replace(cls.in_memory(matrix, is_nested), load=lambda: verified(matrix))

    @property
    def is_matrix(self) -> bool:
        return sum(length > 1 for length in self.shape) >= 2


def stacked(name: str, parts: Sequence[Variable], layout: tuple[int, ...]) -> Variable | None:
    """A MATLAB cell or struct array whose parts, in MATLAB's order, have one shape. Its axes come first."""
    if not parts or any(part.shape != parts[0].shape for part in parts):
        return None
    outer = tuple(length for length in layout if length > 1) or (1,)
    inner = parts[0].shape
    is_vector = len(inner) == 2 and 1 in inner  # MATLAB has only matrices of one row or column
    shape = (*outer, *((max(inner),) if is_vector else inner))

    def load() -> Any:
        require_shape(f"variable {name!r}", shape)
        loaded = (parts[n].load() for n in np.arange(len(parts)).reshape(outer, order="F").ravel().tolist())
        return np.stack([part.toarray() if sparse.issparse(part) else part for part in loaded]).reshape(shape)

    return Variable(
        shape, lambda: any(part.is_complex() for part in parts), load, is_nested=True, is_matlab=True
    )


def verified(matrix: Any) -> Any:
    """SciPy trusts a compressed matrix's indices, and crashes on bad ones. Channels are made dense."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    if sparse.issparse(matrix) and np.iscomplexobj(matrix):
        require_shape("a complex sparse matrix, which is read as dense channels,", matrix.shape)
        return matrix.toarray()
    return matrix


#: Whether an array is of the sort that the caller needs.
Fits = Callable[[Variable], bool]


def are_channels(variable: Variable) -> bool:
    return variable.is_complex()


def choose(variables: Mapping[str, Variable], options: ReadOptions, fits: Fits) -> str:
    """The variable that was named, or the only matrix, or the only one that fits."""
    if (asked := options.variable) is not None:
        name = asked.strip("/")
        if name not in variables:
            name = name.removesuffix("/value")  # as HDF5 tools name the numbers of Octave's variables
        if name not in variables:
            raise unknown_name("numeric variable", asked, _wholes(variables))
        return name
    names = _wholes(variables)
    names = [name for name in names if variables[name].is_matrix] or names
    if len(names) > 1:
        names = [name for name in names if fits(variables[name])] or names
    # A small matrix inside a struct of settings is no rival to a larger one that was saved on its own.
    sizes = {name: math.prod(variables[name].shape) for name in names}
    largest = max((sizes[name] for name in names if not variables[name].is_nested), default=0)
    names = [name for name in names if not variables[name].is_nested or sizes[name] >= largest]
    if not names:
        raise InputError(
            "it holds no numeric array; save the array as its own variable, and name it "
            + options.nouns.how_to_choose
        )
    if len(names) > 1:
        listing = ", ".join(f"{name} ({'×'.join(map(str, variables[name].shape))})" for name in names[:12])
        raise InputError(f"it holds several arrays: {listing}; choose one " + options.nouns.how_to_choose)
    return names[0]


def _wholes(variables: Mapping[str, Variable]) -> list[str]:
    """Without the single parts of what is also listed stacked."""
    unindexed = {name: re.sub(r"\{\d+\}|\(\d+\)", "", name) for name in variables}
    return [name for name, whole in unindexed.items() if whole == name or whole not in variables]
