"""Checks of scalar arguments and names.

A check takes the argument's name, for its message, and its value. It returns the value as a plain Python
type, or raises `InputError`.
"""

import math
import numbers
from collections.abc import Iterable
from typing import Any

from covsched.errors import InputError, TooLargeError, require_known

MAX_GROUPS = 100_000


def checked_integer(name: str, value: Any, minimum: int = 1) -> int:
    """Return an integer of at least ``minimum``. A bool or a float is refused."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be an integer, not {value!r}")
    if int(value) < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {value}")
    return int(value)


def real_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number from ``low`` to ``high``, both included, as a float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {span}, not {value}")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    """Return a finite number above 0 as a float."""
    if real_number(name, value) <= 0:
        raise InputError(f"{name} must be positive, not {value}")
    return float(value)


def true_or_false(name: str, value: Any) -> bool:
    """Return a bool. Other values that Python takes for true or false, such as 1, are refused."""
    if type(value).__name__ != "bool":  # Python's or NumPy's
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def text(name: str, value: Any) -> str:
    """Return a string. Any other type is refused."""
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {value!r}")
    return value


def one_of(name: str, value: Any, known: Iterable[str]) -> str:
    """Return a value that is among the ``known`` names."""
    require_known(name, [value], known)
    return str(value)


def group_count(value: Any) -> int:
    """Return a number of groups from 1 to `MAX_GROUPS`."""
    count = checked_integer("n_groups", value)
    if count > MAX_GROUPS:
        raise TooLargeError(f"n_groups is {count:,}; the limit is {MAX_GROUPS:,}")
    return count


def optional_names(name: str, names: Iterable[object] | None, count: int) -> tuple[str, ...] | None:
    """Return exactly ``count`` names as strings, or None if none are given."""
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{name} must be a list of {count} names, not {names!r}")
    texts = tuple(map(str, names))
    if len(texts) != count:
        raise InputError(f"{name} has {len(texts)} names, but the weights need {count}")
    return texts


def checked_sizes(group_size: Any, n_groups: int) -> tuple[int, ...]:
    """Return the groups' capacities, from one for all or from a list, whose length is not checked."""
    if hasattr(group_size, "tolist"):
        group_size = group_size.tolist()
    if isinstance(group_size, str) or not isinstance(group_size, Iterable):
        return (checked_integer("group_size", group_size),) * n_groups
    return tuple(checked_integer(f"group_size[{k}]", size) for k, size in enumerate(group_size))


def require_a_size_each(sizes: tuple[int, ...], n_groups: int) -> None:
    """Refuse a list of capacities that does not have one for each group."""
    if len(sizes) != n_groups:
        raise InputError(f"group_size lists {len(sizes)} sizes, but n_groups is {n_groups}")


def one_size_if_equal(sizes: tuple[int, ...]) -> int | tuple[int, ...]:
    """Return the groups' common capacity, or all the capacities if they differ."""
    return sizes[0] if len(set(sizes)) == 1 else sizes


def shortest(**time_limits: float | None) -> float | None:
    """Return the shortest of some time limits, in seconds, or None if there is no limit.

    Each is checked under its keyword's name. None and infinity mean no limit.
    """
    limits = (
        real_number(name, limit, low=0)
        for name, limit in time_limits.items()
        if limit not in (None, math.inf)
    )
    return min(limits, default=None)
