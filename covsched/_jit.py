"""numba compilation, cached on disk where a folder is writable."""

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from covsched._kernel_cache import KernelCache

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def _compile(function: Kernel, **options: Any) -> Kernel:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    compiled._cache = KernelCache(function)  # noqa: SLF001
    return cast(Kernel, compiled)


def kernel(function: Kernel) -> Kernel:
    """Compile with strict IEEE arithmetic."""
    return _compile(function)


def inline_kernel(function: Kernel) -> Kernel:
    """Compile into each caller, which spares a hot loop the reference counting of a call."""
    return _compile(function, inline="always")


def vector_kernel(function: Kernel) -> Kernel:
    """Compile with sums free to be reordered, so that they use SIMD."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


class _CompileTimer(event.Listener):  # type: ignore[misc]
    seconds = 0.0
    _depth = 0
    _started = 0.0

    def on_start(self, _: object) -> None:
        if self._depth == 0:
            self._started = time.perf_counter()
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._started


_timer = _CompileTimer()
event.register("numba:compile", _timer)


def compile_seconds() -> float:
    """Time that this process has spent compiling."""
    return _timer.seconds
