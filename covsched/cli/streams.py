"""What goes to stdout and to stderr, in which letters, and with which exit code."""

import codecs
import contextlib
import io
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from covsched.messages import Message, for_command_line, message_of

#: Exit codes.
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

#: Those that occur in tables are one letter wide, so that the columns stay in line.
_STAND_INS = {
    "τ": "t",
    "α": "a",
    "κ": "k",
    "Δ": "D",
    "×": "x",
    "–": "-",
    "−": "-",
    "±": "~",
    "°": "o",
    "²": "2",
    "…": ".",
    "↓": "v",
    "→": ">",
    "≥": ">=",
    "≤": "<=",
}


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    return _STAND_INS.get(letter) or letter.encode("ascii", "backslashreplace").decode(), error.start + 1


def allow_any_encoding() -> None:
    """A pipe on Windows is in a code page that may lack τ, or the letters of a user's name."""
    codecs.register_error("covsched", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="covsched")


class _WithFlags(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return for_command_line(record.msg) if isinstance(record.msg, Message) else record.getMessage()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    text = message if isinstance(message, str) else message_of(message)
    logging.getLogger("covsched").warning("covsched: warning: " + text)


@contextlib.contextmanager
def everything_else_to_stderr() -> Iterator[None]:
    """Plug-ins, solver libraries and workers may print; stdout is for the result alone."""
    log = logging.getLogger("covsched")
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_WithFlags())
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
        log.removeHandler(handler)
        log.setLevel(level)
