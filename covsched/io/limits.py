"""Size limits, checked against what a file declares before anything is allocated."""

import math
from collections.abc import Sequence

from covsched.errors import TooLargeError

MAX_TEXT_BYTES = 200_000_000
MAX_AXIS = 10_000_000
MAX_ENTRIES = 200_000_000
MAX_TABLE_CELLS = 20_000_000


def require_at_most(what: str, count: int, limit: int) -> None:
    """Raise `TooLargeError` if the count is above the limit."""
    if count > limit:
        raise TooLargeError(f"{what}: {count:,} is past the limit of {limit:,}")


def require_shape(place: str, shape: Sequence[int], stored_entries: int | None = None) -> None:
    """Refuse an array whose declared shape is too large. ``place`` names it in the message.

    Give ``stored_entries`` for a sparse matrix. A dense array stores every entry of its shape.
    """
    require_at_most(f"{place} declares too long an axis", max(shape, default=0), MAX_AXIS)
    entries = math.prod(map(int, shape)) if stored_entries is None else stored_entries
    require_at_most(f"{place} declares too many entries", entries, MAX_ENTRIES)
