"""Wildcards in file names, which the shells of Windows leave to the program."""

import glob
import os
from collections.abc import Iterable


def expanded(patterns: Iterable[str]) -> list[str]:
    """Expand the wildcards in file names. A name that exists, or that matches nothing, stays as it is."""
    paths = []
    for pattern in patterns:
        is_wild = {"*", "?"} & set(pattern) and not os.path.exists(pattern)  # noqa: PTH110 (never raises)
        matches = sorted(glob.glob(pattern)) if is_wild else []  # noqa: PTH207 (it may be absolute)
        paths += matches or [pattern]
    return paths
