"""Digests of plug-ins, so that a stored study is not resumed once they have changed."""

import contextlib
import dis
import hashlib
import importlib.util
import inspect
import numbers
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from covsched.harness.engine.contents import content_of
from covsched.harness.engine.shipping import home_of

Functions = Sequence[Callable[..., Any]]
#: From the digest after a run to the one before it. What a plug-in does to its own state is no change.
_before_run: dict[str, str] = {}
#: Older studies digest a function once for each of the two or four kinds of problem that it might solve.
_aliases: dict[str, str] = {}


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("".join(parts).encode(errors="backslashreplace")).hexdigest()[:16]


def fingerprint(functions: Iterable[Callable[..., Any]]) -> str | None:
    """Of the functions' own source, which is all that studies of 0.1.0 recorded."""
    try:
        sources = [inspect.getsource(function) for function in functions]
    except (OSError, TypeError):
        return None
    if not sources:
        return None
    distinct = list(dict.fromkeys(sources))
    _aliases.update(dict.fromkeys(map(_digest, (sources, distinct * 2, distinct * 4)), _digest(distinct)))
    return _digest(distinct)


def with_current_digests(design: Any) -> Any:
    """A stored design, with the digests that its plug-ins would get today if they are unchanged."""
    if isinstance(design, dict):
        return {key: with_current_digests(value) for key, value in design.items()}
    return (
        list(map(with_current_digests, design)) if isinstance(design, list) else _aliases.get(design, design)
    )


class Fingerprints(NamedTuple):
    """Of all that some functions reach. Studies of 0.5.0 and before have ``code`` alone."""

    code: str | None = None
    data: str | None = None


@contextlib.contextmanager
def deep_fingerprints(functions: Functions) -> Iterator[Fingerprints]:
    """Around a run: digests of the functions, and of the helpers and constants that they reach.

    The rest of their modules does not count, since a script must be free to ask for more drops.
    """
    code, data = _reached(functions)
    before = Fingerprints(_before_run.get(code, code), _before_run.get(data, data))
    try:
        yield before if functions else Fingerprints()
    finally:
        code, data = _reached(functions)
        _before_run.update({code: str(before.code), data: str(before.data)})


def _reached(functions: Functions) -> tuple[str, str]:
    code = _digest(_Walk(function).digest(function) for function in functions)
    data = _digest(["data", *(_DataWalk(function).digest(function) for function in functions)])
    return code, data


class _Walk:
    """Follows the user's own code and plain data. Anything of a library's counts by its name alone.

    Stored studies hold its digests, so it must not change.
    """

    def __init__(self, root: object) -> None:
        self._package = str(getattr(root, "__module__", "")).partition(".")[0]
        self._seen: dict[int, object] = {}

    def digest(self, value: Any) -> str:
        if isinstance(value, str | bytes | numbers.Number | PurePath | range | None):
            return _digest([repr(value)])
        if id(value) in self._seen:
            return ""
        self._seen[id(value)] = value
        return _digest([type(value).__name__, *map(self.digest, self._parts(value))])

    def _is_own(self, module: object) -> bool:
        name = str(module)
        is_plug_in = name.partition(".")[0] == self._package not in ("covsched", "functools")
        return is_plug_in or name == "__main__" or home_of(sys.modules.get(name)) is not None

    def _parts(self, value: Any) -> Iterable[object]:
        if isinstance(value, np.ndarray):
            return (
                value.tolist()
                if value.dtype.hasobject
                else [str((value.shape, value.dtype)), value.tobytes()]
            )
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, set | frozenset):  # whose order differs between processes
            return sorted(type(self)(None).digest(item) for item in value)
        if isinstance(value, partial):
            return value.func, value.args, value.keywords
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, FunctionType) and self._is_own(value.__globals__.get("__name__")):
            return self._function_parts(value)
        if isinstance(value, type) and self._is_own(value.__module__):
            return self._class_parts(value)
        return self._object_parts(value)

    def _class_parts(self, kind: type) -> Iterable[object]:
        members = [item for item in vars(kind).items() if item[0][0] != "_" or callable(item[1])]
        return [*members, *kind.__bases__]

    def _object_parts(self, value: Any) -> Iterable[object]:
        if self._is_own(type(value).__module__):
            return type(value), getattr(value, "__dict__", None)
        # A decorator such as numba's or functools' keeps the function that it wraps.
        return [inspect.getattr_static(value, "__name__", None), getattr(value, "__wrapped__", None)]

    def _function_parts(self, function: FunctionType) -> Iterator[object]:
        steps = _steps_of(function.__code__)
        yield fingerprint([function]) or [(step.opname, step.argval) for step in steps]
        yield function.__defaults__, function.__kwdefaults__
        reached = []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # not assigned yet
                reached.append(cell.cell_contents)
        names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
        reached += [function.__globals__.get(name) for name in dict.fromkeys(names)]
        attributes = dict.fromkeys(
            step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")
        )
        for value in reached:
            if isinstance(value, ModuleType) and self._is_own(value.__name__):
                found = (vars(value).get(name) for name in attributes)
                reached += [
                    item for item in found if item is not None and all(item is not r for r in reached)
                ]
            else:
                yield value
        yield from (_local_source(step.argval) for step in steps if step.opname == "IMPORT_NAME")


class _DataWalk(_Walk):
    """Also follows private attributes, and what libraries' objects hold.

    What cannot be read, such as an open file, is left to the reruns of stored drops.
    """

    def digest(self, value: Any) -> str:
        try:
            return super().digest(value)
        except RecursionError:
            return ""

    def _class_parts(self, kind: type) -> Iterable[object]:
        private = [item for item in vars(kind).items() if re.fullmatch("_(?!abc_)(?!.*__$).*", item[0])]
        return [*super()._class_parts(kind), *private]

    def _function_parts(self, function: FunctionType) -> Iterator[object]:
        yield from super()._function_parts(function)
        yield vars(function)

    def _object_parts(self, value: Any) -> Iterable[object]:
        content = content_of(value)
        return (
            type(value),
            inspect.getattr_static(value, "__name__", None),
            "" if content is None else content,
        )


@lru_cache(maxsize=256)
def _steps_of(code: CodeType) -> list[dis.Instruction]:
    """A list of formulas may be thousands of closures of one function."""
    return list(_instructions(code))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    for step in dis.get_instructions(code):
        yield from _instructions(step.argval) if isinstance(step.argval, CodeType) else [step]


def _local_source(name: str) -> bytes | None:
    """A user's module that a function imports as it runs counts whole, since it may not be loaded yet."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        spec = importlib.util.find_spec(name.partition(".")[0])
        if (
            spec
            and spec.origin
            and home_of(importlib.util.module_from_spec(spec) if spec.origin.endswith(".py") else None)
        ):
            folders = spec.submodule_search_locations or ()
            files = sorted(path for folder in folders for path in Path(folder).rglob("*.py"))
            return b"".join(path.read_bytes() for path in files or [Path(spec.origin)])
    return None
