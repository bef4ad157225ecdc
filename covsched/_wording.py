"""A message is written once, with flags. A caller in Python reads it with keywords."""

import contextlib
import re
import warnings
from collections.abc import Iterator

#: The user's own text, which stays as it is.
QUOTED = r"""(?<!\w)'[^']*'|"[^"]*\""""
_SWITCHES = ("blank-as-zero", "db", "details", "header", "loss", "name-column", "transpose")
#: The values that messages suggest. Any other word after a flag belongs to the sentence.
_VALUE = (
    r'"[^"]*"|[.,](?= |$)|[A-Z]+(?:,[A-Z]+)*\b|-?\d+(?:[-,.]\d+)*'
    r"|(?:long|matrix|coverage|cut|pilots|csv|nan|-?inf|none|spaces?|sum|last|beam-mmse)\b"
)
_FLAG = re.compile(rf"{QUOTED}|(?<![^\s(])--(no-)?([a-z]+(?:-[a-z]+)*)(?![\w-]|\.\w)(?: ({_VALUE}))?")

_is_command = False


@contextlib.contextmanager
def on_the_command_line() -> Iterator[None]:
    global _is_command
    before = _is_command
    _is_command = True
    try:
        yield
    finally:
        _is_command = before


def is_command() -> bool:
    return _is_command


def for_the_caller(message: str) -> str:
    return message if _is_command else _FLAG.sub(_as_keyword, message)


def warn(message: str, stacklevel: int = 2) -> None:
    warnings.warn(for_the_caller(message), stacklevel=stacklevel + 1)


def _as_keyword(found: re.Match[str]) -> str:
    negation, name, value = found.groups()
    if name is None:
        return found[0]
    keyword = name.replace("-", "_")
    if negation or name in _SWITCHES:
        return f"{keyword}={not negation}" + (f" {value}" if value else "")
    if value is None:
        return keyword
    is_bare = re.fullmatch(r'-?[\d.]*\d|[A-Z]|".*"', value)
    return f"{keyword}={value}" if is_bare else f'{keyword}="{value}"'
