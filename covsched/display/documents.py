"""A result as plain data, marked with its ``format`` and ``format_version``."""

import math
from typing import Any

FORMAT_VERSION = 1
Document = dict[str, Any]


def stamp(kind: str) -> Document:
    """Return the ``format`` and ``format_version`` with which a stored document of that kind begins."""
    return {"format": f"covsched-{kind}", "format_version": FORMAT_VERSION}


def finite_or_none(number: float) -> float | None:
    """Return a finite number as it is, and otherwise None, since JSON has neither infinity nor NaN."""
    return number if math.isfinite(number) else None
