"""The ``channels`` key: which kind of source a name stands for."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.arrays.drops import array_hash
from covsched.io.arrays.files import ARRAY_SUFFIXES
from covsched.radio.sources.three_gpp import MODELS
from covsched.settings.definition import CELL_FREE, FUNCTION, RAYS, STORED, THREE_GPP

#: Between double quotes, the backslashes of a Windows path are escapes, and some are valid ones.
BACKSLASH_ADVICE = "In a scenario file, put a path with backslashes between single quotes, or write it with /"
_FUNCTION_PATH = re.compile(r".+:[A-Za-z_<][\w.<>]*")


class LiveSource(str):
    """The name of a function or an array that was passed as itself. Only the name is stored or pickled."""

    target: Any

    def __new__(cls, target: Any) -> "LiveSource":
        if callable(target):
            named = target if hasattr(target, "__qualname__") else type(target)
            name = f"{named.__module__}:{named.__qualname__}"
        else:
            name = f"array-{array_hash(target)}"
        self = super().__new__(cls, name)
        self.target = target
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


class LocatedSource(str):
    """The name under which a source with an absolute path, its ``target``, is stored and shown."""

    target: str


def shared_names(sources: Iterable[Any]) -> list[str]:
    """Return a name for each of a scenario's sources that tells nothing of the machine.

    Absolute paths become relative to the working folder if they all lie there, and otherwise to the folder
    that they have in common. So two files of the same name stay distinct.
    """
    given = [source_name(source) for source in sources]
    absolute = {name: Path(name) for name in given if Path(name).is_absolute()}
    base = Path.cwd()
    if absolute and (base == base.parent or not all(base in path.parents for path in absolute.values())):
        base = Path(os.path.commonpath([path.parent for path in absolute.values()]))
    located = {name: LocatedSource(path.relative_to(base).as_posix()) for name, path in absolute.items()}
    for path, name in located.items():
        if name in given:
            raise InputError(f"two sources of channels are called {name}; give every path as an absolute one")
        name.target = path
    return [located.get(name, name) for name in given]


def target_of(name: str) -> Any:
    """Return the path, the array or the function for which a name stands."""
    return getattr(name, "target", name)


def source_name(channels: Any) -> str:
    """Validate a value of the key ``channels``, and return the name under which it is stored."""
    if callable(channels) or isinstance(channels, np.ndarray):
        return LiveSource(channels)
    name = os.fspath(channels) if isinstance(channels, os.PathLike) else channels
    if not isinstance(name, str) or not name:
        raise InputError(f"channels must be a name, a path, an array or a function, not {channels!r}")
    if re.search(r"[\b\t\n\f\r]", name):
        raise InputError(f"channels is read as {name!r}, with a control character. {BACKSLASH_ADVICE}")
    return name


def source_kind(name: str) -> str:
    """Classify a source by its name alone, so that a stored study opens without its channels."""
    if name in (RAYS, CELL_FREE):
        return name
    if name in MODELS:
        return THREE_GPP
    is_function = _FUNCTION_PATH.fullmatch(name) and Path(name).suffix.lower() not in ARRAY_SUFFIXES
    return FUNCTION if is_function else STORED
