"""Checks of the options that several readers share."""

from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.loaded import ReadOptions
from covsched.messages import option, spelled
from covsched.settings.checks import checked_integer


def require_unused(options: ReadOptions, content: str, *keys: str) -> None:
    """Refuse each of these options that is set, since it does not apply to the file's ``content``."""
    for key in keys:
        value = getattr(options, key)
        if value is not None and value is not False:
            raise InputError(option(key) + " does not apply to " + content)


def chosen_index(key: str, index: int | None, count: int) -> int:
    """Return which of ``count`` drops or cells the option ``key`` takes. A single one need not be named."""
    number = checked_integer(key, index or 0, 0)
    if number >= count or (index is None and count > 1):
        raise InputError(
            f"there are {key}s 0..{count - 1}; choose one with " + spelled(f"{key}=N", f"--{key} N")
        )
    return number


def listed_words(value: Any) -> list[str]:
    """Return the items of an option, which is a sequence or is written with commas."""
    words = value.split(",") if isinstance(value, str) else np.atleast_1d(value)
    return [str(word).strip() for word in words if word is not None]
