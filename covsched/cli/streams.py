"""What goes to stdout and to stderr, and the exit codes."""

import contextlib
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from covsched.messages import for_command_line, message_of

#: Exit codes.
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def tell(text: str) -> None:
    """Print on stderr, with each option spelled as a flag."""
    print(for_command_line(text), file=sys.stderr)


class _StderrHandler(logging.Handler):
    """A handler that prints the library's log on stderr."""

    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage() if record.args else record.msg)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    """Print a warning without the file and the line that Python would add."""
    tell("covsched: warning: " + message_of(message))


@contextlib.contextmanager
def everything_else_to_stderr() -> Iterator[None]:
    """Send all output to stderr for the duration, so that stdout holds the result alone.

    Plug-ins, solver libraries and workers may print. Compiled code writes to file descriptor 1, which is
    therefore redirected as well as ``sys.stdout``.
    """
    log = logging.getLogger("covsched")
    handler = _StderrHandler()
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
