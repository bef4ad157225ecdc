"""The one place where text files are decoded and their errors get the file's name."""

import contextlib
import gzip
import json
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from covsched.errors import InputError
from covsched.io.limits import MAX_TEXT_BYTES, require_at_most
from covsched.messages import message_of, option
from covsched.system.files import PathLike

#: What "surrogateescape" leaves of the bytes that are not UTF-8.
_ESCAPED_BYTES = re.compile(r"[\udc80-\udcff]+")
_GZIP_SIGNATURE = b"\x1f\x8b"
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


@contextlib.contextmanager
def reading(path: PathLike) -> Iterator[Path]:
    """Turn whatever goes wrong in reading a file into one line that starts with its name."""
    try:
        file = Path(path)
        if file.is_dir():
            raise InputError("it is a folder, not a file")
        if file.stat().st_size == 0:
            raise InputError("the file is empty")
        yield file
    except InputError as error:
        raise type(error)(f"{path}: " + message_of(error)) from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn any error of another library's parser into an `InputError` that says the file is not ``kind``."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"it is truncated, damaged or not {kind} ({cause})") from None


def read_text(path: Path, encoding: str | None = None, *, has_flag: bool = True) -> str:
    """Decode a file, plain or gzipped, with every kind of line end turned into a newline.

    Bytes that are not Unicode are read as Windows-1252, with a warning, since numbers are the same in every
    such code page but names are not. Messages name ``--encoding`` only if the caller ``has_flag``.
    """
    require_at_most("the file's size in bytes", path.stat().st_size, MAX_TEXT_BYTES)
    data = path.read_bytes()
    if data.startswith(_GZIP_SIGNATURE):
        with parsing("a gzip file"), gzip.open(path) as file:
            data = file.read(MAX_TEXT_BYTES + 1)
        require_at_most("the file's unpacked size in bytes", len(data), MAX_TEXT_BYTES)
    advice = ("name the encoding with " + option("encoding")) if has_flag else "save the file as UTF-8"
    try:  # The first bytes tell which kind of Unicode it is.
        text = data.decode(
            encoding or json.detect_encoding(data), "strict" if encoding else "surrogateescape"
        )
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{error}; " + advice) from None
    text, n_escaped = _ESCAPED_BYTES.subn(_as_windows_1252, text.strip("\ufeff\x1a"))
    if _CONTROL.search(text):
        raise InputError(
            "it holds binary data where text was expected. If it is an archive, unpack it; if its format "
            "is not supported, save it as .csv, .xlsx, .npy or .mat"
        )
    if n_escaped:  # from this line, so that a file which is read twice warns once
        warnings.warn(
            f"{path} is not UTF-8, so it was read as Windows-1252. If names look wrong, " + advice,
            stacklevel=1,
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _as_windows_1252(escaped: re.Match[str]) -> str:
    """Decode a run of bytes that were not UTF-8."""
    return escaped[0].encode(errors="surrogateescape").decode("cp1252", "replace")
