"""Checks of scalar arguments and names."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from covsched.errors import InputError, TooLargeError

MAX_GROUPS = 100_000


def whole_number(name: str, value: Any, minimum: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if int(value) < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {value}")
    return int(value)


def real_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not abs(float(value)) < math.inf:
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {span}, not {value}")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    if real_number(name, value) <= 0:
        raise InputError(f"{name} must be positive, not {value}")
    return float(value)


def true_or_false(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def group_count(value: Any) -> int:
    count = whole_number("n_groups", value)
    if count > MAX_GROUPS:
        raise TooLargeError(f"n_groups is {count:,}; the limit is {MAX_GROUPS:,}")
    return count


def optional_names(name: str, names: Iterable[object] | None, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{name} must be a list of {count} names, not {names!r}")
    texts = tuple(str(item) for item in names)
    if len(texts) != count:
        raise InputError(f"{name} has {len(texts)} names, but the weights need {count}")
    return texts
