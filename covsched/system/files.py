"""Safe writes: no input file is replaced, and each write is atomic, so a reader never sees half a file."""

import contextlib
import itertools
import os
import sys
import tempfile
import uuid
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from covsched.errors import InputError

PathLike = str | os.PathLike[str]
#: The files that a problem was read from, if any.
Inputs = list[Path] | None


def source_file(*given: object) -> Inputs:
    """Return the files among a problem's inputs. An input counts if it is FILE or FILE:VARIABLE."""
    names = [os.fspath(each) for each in given if isinstance(each, str | os.PathLike)]
    return [Path(file).resolve() for name in names for file in (name, name.rpartition(":")[0])]


def checked_target(path: PathLike, source: Inputs = None) -> Path:
    """Return where a write to ``path`` lands. Refuse the input ``source``, code, and special files."""
    target = Path(os.path.realpath(path))
    try:
        if not target.exists():
            return target
    except OSError as error:  # such as a name that is too long
        raise InputError(f"{path}: cannot write there: {_cause(error)}") from None
    if not target.is_file():
        raise InputError(f"{path}: cannot write there: it is not a regular file")
    is_input = any(os.path.isfile(each) and target.samefile(each) for each in source or ())  # noqa: PTH113 (never raises)
    if is_input or target.suffix == ".py":
        raise InputError(f"{path}: this is an input file, which is never overwritten; choose another name")
    return target


def require_writable(path: PathLike, source: Inputs = None) -> None:
    """Raise `InputError` if ``path`` cannot be written, before long work begins. Nothing is left behind."""
    target = checked_target(path, source)
    folder = next(parent for parent in target.parents if parent.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
        if sys.platform == "win32" and target.exists():  # where an open file cannot be replaced
            target.open("ab").close()
    except OSError as error:
        raise InputError(f"{path}: cannot write there: {_cause(error)}") from None


def require_distinct(outputs: Iterable[PathLike]) -> None:
    """Refuse outputs of which one would replace another, or lie inside it."""
    # Without letter case, which many file systems ignore.
    targets = [(path, Path(os.path.realpath(path).casefold())) for path in outputs]
    for (path, target), (other_path, other) in itertools.permutations(targets, 2):
        if target.is_relative_to(other):
            raise InputError(f"{path}: this run also writes {other_path}; give each output its own name")


def _cause(error: OSError) -> str:
    """Return the system's reason for a failed write, with advice if Windows may have locked the file."""
    may_be_locked = isinstance(error, PermissionError) and sys.platform == "win32"
    return (error.strerror or str(error)) + (
        ". If Excel or another program has it open, close it" if may_be_locked else ""
    )


def failure_to_write(error: OSError) -> str:
    """Describe a failed write by its file and its cause."""
    return f"{error.filename}: {_cause(error)}" if error.filename else str(error)


@contextlib.contextmanager
def warning_if_unwritten() -> Iterator[None]:
    """Turn an `OSError` in the block into a warning, so that a failed write loses no computed result."""
    try:
        yield
    except OSError as error:
        warnings.warn(f"cannot save {failure_to_write(error)}", stacklevel=4)


@contextlib.contextmanager
def replacing(path: PathLike, source: Inputs = None) -> Iterator[Path]:
    """Yield a scratch path that atomically replaces ``path`` if the block succeeds.

    Missing folders are created. ``source`` is an input file that must not be replaced.
    """
    target = checked_target(path, source)
    scratch = target.with_name(f".partial-{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written)
        scratch.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str, source: Inputs = None) -> None:
    """Write text atomically, in UTF-8, with its line ends unchanged."""
    with replacing(path, source) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
