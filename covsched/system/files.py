"""Atomic writes: a reader sees the old file or the whole new one."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from covsched.errors import InputError

PathLike = str | os.PathLike[str]


def checked_target(path: PathLike, source: PathLike | None = None) -> Path:
    """Where a write to ``path`` lands, unless that is the input ``source`` or no ordinary file."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot write there: it is not a regular file")
    if source is not None and target.exists() and Path(source).exists() and target.samefile(source):
        raise InputError(f"{path}: this is the input file, which is never overwritten; choose another name")
    return target


@contextlib.contextmanager
def replacing(path: PathLike, source: PathLike | None = None) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path`` if the block succeeds."""
    target = checked_target(path, source)
    scratch = target.with_name(f".partial-{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str, source: PathLike | None = None) -> None:
    with replacing(path, source) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
