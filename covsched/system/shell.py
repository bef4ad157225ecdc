"""Wildcards in file names, which the shells of Windows leave to the program."""

import glob
from collections.abc import Iterable
from pathlib import Path


def expanded(patterns: Iterable[str]) -> list[str]:
    """A name that exists, or that matches nothing, stays as it is."""
    paths = []
    for pattern in patterns:
        is_wild = bool({"*", "?"} & set(pattern)) and not Path(pattern).exists()
        matches = sorted(glob.glob(pattern)) if is_wild else []  # noqa: PTH207 (it may be absolute)
        paths += matches or [pattern]
    return paths
