"""Compiled kernels on disk, outside the package, under a digest of all that they were compiled from.

numba's own cache watches only a kernel's own file, leaves files that pip does not remove, and fails for ever
once it is damaged.
"""

import contextlib
import hashlib
import importlib.util
import os
import pickle
import shutil
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.misc.appdirs import user_cache_dir

from covsched._files import replacing

#: The folders that hold kernels. The layers keep them from importing any other.
KERNEL_FOLDERS = ("problems", "radio", "solvers", "baselines")
_SECONDS_KEPT_UNUSED = 30 * 86400


def _sources() -> list[Path]:
    package = Path(__file__).parent
    # In a checkout, baselines lies beside the package.
    specs = filter(None, (importlib.util.find_spec(f"covsched.{name}") for name in KERNEL_FOLDERS))
    folders = [Path(place) for spec in specs for place in spec.submodule_search_locations or ()]
    files = [path for folder in folders for path in sorted(folder.rglob("*"))]
    for path in files:
        if path.suffix in (".nbi", ".nbc"):  # left by 0.1.0, they would outlive the package and hide the next
            with contextlib.suppress(OSError):
                path.unlink()
    return [*sorted(package.glob("_*.py")), *(path for path in files if path.suffix == ".py")]


@cache
def cache_folder() -> Path:
    options = sorted(
        item for item in os.environ.items() if item[0].startswith("NUMBA_") and "DIR" not in item[0]
    )
    digest = hashlib.sha256(repr((sys.version, numba.__version__, np.__version__, options)).encode())
    for path in _sources():
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("covsched", False))
    folder = root / f"covsched-kernels-{digest.hexdigest()[:20]}"
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
        for other in root.glob("covsched-kernels-*"):
            if time.time() - other.stat().st_mtime > _SECONDS_KEPT_UNUSED:
                shutil.rmtree(other)
    return folder


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """One file for each kernel and signature. Whatever cannot be read or written is simply compiled."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name, self._folder = f"{function.__module__}.{function.__qualname__}", cache_folder()

    def _path(self, signature: Any, context: Any) -> Path:
        key = repr((str(signature), context.codegen().magic_tuple()))
        return self._folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with contextlib.suppress(Exception):
            stored = self._path(signature, context).read_bytes()
            if stored[:32] == hashlib.sha256(stored[32:]).digest():  # damaged machine code would crash
                return compiler.CompileResult._rebuild(context, *pickle.loads(stored[32:]))  # noqa: SLF001
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            payload = serialize.dumps(result._reduce())  # noqa: SLF001
            path = self._path(signature, result.target_context)
            with contextlib.suppress(OSError, ValueError), replacing(path) as scratch:
                scratch.write_bytes(hashlib.sha256(payload).digest() + payload)
