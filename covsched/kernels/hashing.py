"""The key of a kernel in the cache: a hash of all that it is compiled from.

numba freezes a kernel's bytecode, the constants that it names, the steps and kernels that it calls, and the
order of the fields in its named tuples. The hash follows the same references. So an edit elsewhere in the
file, or to a comment, keeps the key. A kernel's docstring is one of its constants, and changes it.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import types

#: A Python function that numba compiles, or that generates code for it.
Function = Callable[..., Any]

#: How each kernel and step is compiled.
OPTIONS: dict[Function, dict[str, Any]] = {}


def kernel_hash(function: Function, argument_types: tuple[Any, ...]) -> str:
    """Return the SHA-256 hash of a kernel, all that it refers to, and its argument types.

    Raises:
        TypeError: the kernel refers to an object of a type that cannot be hashed here.
    """
    facts = list(_facts((function, argument_types), set()))
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _facts(value: Any, seen: set[object]) -> Iterator[object]:
    """Yield plain values that together determine ``value``. Functions in ``seen`` are only named."""
    value = getattr(value, "py_func", value)  # a kernel counts as its function
    if isinstance(value, str | bytes | int | float | complex | np.generic | None):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, types.Type):
        yield str(value)
        if isinstance(value, types.BaseTuple):
            yield from _facts((getattr(value, "fields", ()), value.types), seen)
    elif isinstance(value, tuple | list):
        yield getattr(value, "_fields", len(value))
        for item in value:
            yield from _facts(item, seen)
    elif isinstance(value, Mapping):
        yield from _facts(list(value.items()), seen)
    elif isinstance(value, set | frozenset):
        yield from _facts(sorted(value), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames, value.co_argcount
        yield from _facts(value.co_consts, seen)
    elif isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if value not in seen:
            seen.add(value)
            yield from _facts(_ingredients(value), seen)
    elif isinstance(value, type) and hasattr(value, "_fields") and hasattr(value, "_field_defaults"):
        yield from _facts((value.__qualname__, value._fields, value._field_defaults), seen)
    elif isinstance(value, ModuleType) and not value.__name__.startswith("covsched"):
        yield value.__name__  # the libraries' versions are in the name of the cache's folder
    else:
        raise TypeError(f"a kernel's hash cannot follow {value!r}")


def _ingredients(function: FunctionType) -> list[object]:
    """Return a function's code, defaults and compiler options, and the globals and closure that it reads."""
    names = _names_in(function.__code__)
    named = [function.__globals__[name] for name in names if name in function.__globals__]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, OPTIONS.get(function), named, enclosed]


def _names_in(code: CodeType) -> list[str]:
    """Return the global and attribute names that the code uses, with those of the code nested in it."""
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]
