"""numba compilation. Python calls a kernel, which is cached on disk, and a kernel calls its steps.

A step has no entry for Python and counts no references, which makes it quick both to compile and to call. In
return it cannot allocate or return an array.

Where sums may be reordered, use plain arithmetic on reals alone: no ``**``, no ``.sum()`` and no product of
complex numbers. numba compiles each of those once in a process, with the arithmetic of whichever kernel needs
it first, so the last digits would depend on what had been compiled before.
"""

from collections.abc import Mapping
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

import covsched.kernels.compile_clock  # noqa: F401 (it listens from the first kernel on)
from covsched.kernels.cache import attach_cache
from covsched.kernels.hashing import OPTIONS, Function

Kernel = TypeVar("Kernel", bound=Function)

_REORDERED = {"reassoc", "contract", "nsz"}


def _compile(function: Kernel, **options: Any) -> Kernel:
    """Return numba's dispatcher for a kernel, which releases the GIL and uses our disk cache."""
    OPTIONS[function] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    compiled = numba.njit(**OPTIONS[function])(function)
    attach_cache(compiled, function)
    return cast(Kernel, compiled)


def kernel(function: Kernel) -> Kernel:
    """Compile with strict IEEE arithmetic."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Kernel) -> Kernel:
    """Compile with sums free to be reordered, so that they use SIMD."""
    return _compile(function, fastmath=_REORDERED)


def _register_step(function: Kernel, **options: Any) -> Kernel:
    """Let kernels call the function, inlined. From Python it stays an ordinary function."""
    OPTIONS[function] = {"_nrt": False, "forceinline": True, **options}
    overload(function, jit_options=OPTIONS[function], strict=False)(lambda *_: function)
    return function


def step(function: Kernel) -> Kernel:
    """Compile into each caller, with the caller's kind of arithmetic."""
    return _register_step(function)


def vector_step(function: Kernel) -> Kernel:
    """Compile into each caller, with sums free to be reordered whatever the caller's arithmetic."""
    return _register_step(function, fastmath=_REORDERED)


def step_by_class(steps: Mapping[type, Kernel]) -> Kernel:
    """Return a step that dispatches on the class of its first argument, a named tuple.

    In a kernel the choice is made at compile time, so only the chosen step is compiled.
    """

    def picked(*arguments: Any) -> Any:
        return steps[type(arguments[0])](*arguments)

    for kind, chosen in steps.items():

        def if_of_kind(*types: Any, kind: type = kind, chosen: Kernel = chosen) -> Kernel | None:
            return chosen if types[0].instance_class is kind else None

        overload(picked, jit_options=OPTIONS[chosen], strict=False)(if_of_kind)
    return cast(Kernel, picked)


@step
def squared(number: float) -> float:
    return number * number
