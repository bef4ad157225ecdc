"""The disk cache of compiled kernels, outside the package, keyed by a hash of all that they depend on.

numba's own cache watches only a kernel's own file, leaves files that pip does not remove, and fails for ever
once it is damaged. Ours must use private parts of numba. If any has changed, kernels are simply compiled.
"""

import contextlib
import hashlib
import os
import pickle
import re
import shutil
import stat
import sys
import time
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs

from covsched.kernels.hashing import Function, kernel_hash
from covsched.system.files import replacing
from covsched.system.version import VERSION

_SECONDS_KEPT_UNUSED = 30 * 86400
#: numba's variables, but for those that change no machine code. joblib sets NUMBA_NUM_THREADS in its workers.
_NUMBA_OPTION = re.compile("NUMBA_(?!.*(DIR|THREAD))")
_CHECKSUM_BYTES = 32


def attach_cache(compiled: Any, function: Function) -> None:
    """Replace the cache of numba's dispatcher ``compiled`` with ours. On any failure it stays uncached."""
    with contextlib.suppress(Exception):
        if folder := cache_folder():
            compiled._cache = _kernel_cache(folder, function)  # noqa: SLF001


def _kernel_cache(folder: Path, function: Function) -> Any:
    """Return the cache of one kernel, with the interface that numba's dispatcher calls.

    numba's private modules are imported here, so that `attach_cache` survives a change to them.
    """
    from numba.core import caching, compiler, serialize

    class KernelCache(caching.NullCache):  # type: ignore[misc]
        """A cache with a file for each signature: a SHA-256 checksum, then the pickled machine code."""

        def _path(self, signature: Any, context: Any) -> Path:
            argument_types = tuple(getattr(signature, "args", signature))
            key = repr((kernel_hash(function, argument_types), context.codegen().magic_tuple()))
            name = f"{function.__module__}.{function.__qualname__}"
            return folder / f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}"

        def load_overload(self, *arguments: Any, **_: Any) -> Any:
            """Return the stored kernel for a signature, or None, upon which numba compiles it."""
            with contextlib.suppress(Exception):
                signature, context = arguments
                context.refresh()
                parts = pickle.loads(_read_checked(self._path(signature, context)))
                return compiler.CompileResult._rebuild(context, *parts)  # noqa: SLF001
            return None

        def save_overload(self, *arguments: Any, **_: Any) -> None:
            """Store a compiled kernel, unless it holds addresses that are valid in this process only."""
            with contextlib.suppress(Exception):
                signature, result = arguments
                if not result.library.has_dynamic_globals:
                    payload = serialize.dumps(result._reduce())  # noqa: SLF001
                    with replacing(self._path(signature, result.target_context)) as scratch:
                        scratch.write_bytes(hashlib.sha256(payload).digest() + payload)
                        scratch.chmod(0o600)

    return KernelCache()


def _read_checked(path: Path) -> bytes:
    """Return a cache file's payload. Raise if it is damaged, or if another user could have written it."""
    with path.open("rb") as file:
        if _others_can_write(os.fstat(file.fileno())):
            raise PermissionError(path)
        checksum = file.read(_CHECKSUM_BYTES)
        payload = file.read()
    if checksum != hashlib.sha256(payload).digest():  # damaged machine code would crash
        raise ValueError(path)
    return payload


@cache
def cache_folder() -> Path | None:
    """Create and return the cache's folder, or return None if it cannot be made or others can write to it.

    This also removes the folders of other versions that have not been used for 30 days.
    """
    root = _root()
    folder = root / f"covsched-kernels-{_toolchain()}"
    try:
        root.mkdir(0o700, parents=True, exist_ok=True)
        with contextlib.suppress(OSError):  # the check below explains a folder of someone else's
            folder.mkdir(0o700, exist_ok=True)
        # In a sticky folder, such as the system's temporary one, nobody can replace another's entry.
        is_open = _others_can_write(root.stat()) and not root.stat().st_mode & stat.S_ISVTX
        if is_open or _others_can_write(folder.stat()):
            warnings.warn(
                f"other users can write to {root if is_open else folder}, and loading a compiled kernel runs "
                "its code, so covsched compiles anew. Set NUMBA_CACHE_DIR to a folder of your own",
                stacklevel=2,
            )
            return None
    except OSError:
        return None
    with contextlib.suppress(OSError):
        os.utime(folder)
        for other in root.glob("covsched-kernels-*"):
            if time.time() - other.stat().st_mtime > _SECONDS_KEPT_UNUSED:
                shutil.rmtree(other)
    return folder


def _root() -> Path:
    """Return the parent of all versions' caches: NUMBA_CACHE_DIR, or the user's cache folder."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen).absolute()
    usual = platformdirs.user_cache_path("covsched", appauthor=False)
    return usual if usual.is_absolute() else Path.home() / ".cache" / "covsched"


def _others_can_write(status: os.stat_result) -> bool:
    """Return whether anyone but this user and root can write to the file or folder."""
    if sys.platform == "win32":  # where the modes say nothing, and a profile's folders are private
        return False
    if status.st_uid not in (os.getuid(), 0) or status.st_mode & stat.S_IWOTH:
        return True
    return bool(status.st_mode & stat.S_IWGRP) and not _is_private_group(status.st_gid)


def _is_private_group(group: int) -> bool:
    """Return whether a group has this user's name and no other member, as many systems arrange."""
    import grp
    import pwd

    try:
        entry = grp.getgrgid(group)
        return entry.gr_name == pwd.getpwuid(os.getuid()).pw_name and not entry.gr_mem
    except KeyError:
        return False


def _toolchain() -> str:
    """Return a hash of what all kernels depend on: the versions of the software, and numba's options."""
    options = sorted((name, value) for name, value in os.environ.items() if _NUMBA_OPTION.match(name))
    versions = (VERSION, sys.version, numba.__version__, np.__version__)
    return hashlib.sha256(repr((versions, options)).encode()).hexdigest()[:20]
