"""The one place where text files are decoded and their errors get the file's name."""

import codecs
import contextlib
import gzip
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from covsched.errors import InputError
from covsched.io.limits import MAX_TEXT_BYTES, require_at_most
from covsched.messages import message_of, option
from covsched.system.files import PathLike

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", re.IGNORECASE)
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


@contextlib.contextmanager
def reading(path: PathLike) -> Iterator[Path]:
    """Turn whatever goes wrong in reading a file into one line that starts with its name."""
    try:
        if Path(path).is_dir():
            raise InputError("it is a folder, not a file")
        if Path(path).stat().st_size == 0:
            raise InputError("the file is empty")
        yield Path(path)
    except InputError as error:
        raise type(error)(f"{path}: " + message_of(error)) from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Around another library's parser, which may raise anything on a damaged file."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"it is truncated, damaged or not {kind} ({cause})") from None


def read_text(
    path: Path, encoding: str | None = None, *, names_matter: bool = True, has_flag: bool = True
) -> str:
    """Decode a file, plain or gzipped, with every kind of line end turned into a newline.

    Text that marks no encoding and is not UTF-8 is read as Windows-1252. Numbers are the same in every
    such code page but names are not, so this warns if ``names_matter``. Messages name ``--encoding`` only
    if the caller ``has_flag``.
    """
    require_at_most("the file's size in bytes", path.stat().st_size, MAX_TEXT_BYTES)
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        with parsing("a gzip file"), gzip.open(path) as file:
            data = file.read(MAX_TEXT_BYTES + 1)
        require_at_most("the file's unpacked size in bytes", len(data), MAX_TEXT_BYTES)
    advice = ("name the encoding with " + option("encoding")) if has_flag else "save the file as UTF-8"
    encoding = _marked_encoding(data) if encoding is None else encoding
    guessed_line = None
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        lenient = data.decode(errors="replace")
        damaged = lenient.count("\ufffd")
        if encoding or sum(character > "\x7f" for character in lenient) > 2 * damaged:  # mostly UTF-8
            raise InputError(f"line {line}: not valid {encoding or 'UTF-8'}; " + advice) from None
        text = data.decode("cp1252", errors="replace")
        guessed_line = line
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if stray := _CONTROL.search(text):
        line = text.count("\n", 0, stray.start()) + 1
        raise InputError(f"line {line}: binary data where text was expected; check the file's format")
    if guessed_line and names_matter:
        warnings.warn(
            f"{path}: line {guessed_line} is not UTF-8, so the file was read as Windows-1252. "
            "If names look wrong, " + advice,
            stacklevel=2,
        )
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:  # UTF-16 without a mark
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _DECLARED.match(head)
    return declared[1].decode() if declared else None
