"""Where shells differ: Windows quotes otherwise, and leaves wildcards to the program."""

import glob
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path


def quoted(word: str) -> str:
    """As one argument of a command that is typed on this system."""
    if sys.platform != "win32":
        return shlex.quote(word)
    escaped = subprocess.list2cmdline([word])
    is_plain = re.fullmatch(r"[\w=:.+/\\-]+", word)  # cmd and PowerShell act on most other signs
    return escaped if is_plain or escaped.startswith('"') else f'"{escaped}"'


def expanded(patterns: Iterable[str]) -> list[str]:
    """A name that exists, or that matches nothing, stays as it is."""
    paths = []
    for pattern in patterns:
        is_wild = bool({"*", "?"} & set(pattern)) and not Path(pattern).exists()
        matches = sorted(glob.glob(pattern)) if is_wild else []  # noqa: PTH207 (it may be absolute)
        paths += matches or [pattern]
    return paths
