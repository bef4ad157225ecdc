"""Hashing the user's functions, so that a stored study is not resumed once they have changed."""

import contextlib
import dis
import hashlib
import importlib.util
import inspect
import numbers
import random
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from covsched.harness.engine.shipping import home_of
from covsched.problems import Solution
from covsched.problems.weights import is_instance_of
from covsched.system.plug_ins import PlugIn

#: Maps the hash after a run to the hash before it, so that a plug-in may update its own counters or caches.
_before_run: dict[str, str] = {}


@contextlib.contextmanager
def hash_for_a_run(functions: Sequence[PlugIn]) -> Iterator[str]:
    """Yield a hash of the functions, and of the helpers and values that they reach.

    The rest of their modules does not count, since a script must be free to ask for more drops.
    """

    def present_hash() -> str:
        return _hash(map(hash_of, functions))

    now = present_hash()
    before = _before_run.get(now, now)
    try:
        yield before
    finally:
        _before_run[present_hash()] = before


def hash_of(value: object) -> str:
    """Return a hash of a value, and of all that it holds or reaches."""
    return _Walk(value).hash(value)


def _hash(parts: Iterable[str]) -> str:
    return hashlib.sha256("".join(parts).encode(errors="backslashreplace")).hexdigest()[:16]


class _Walk:
    """A depth-first traversal that hashes the user's own code and all data.

    A library's functions and classes contribute only their names. An object is visited once, which ends
    cycles.
    """

    def __init__(self, root: object) -> None:
        self._package = str(getattr(root, "__module__", "")).partition(".")[0]
        self._seen: dict[int, object] = {}

    def hash(self, value: Any) -> str:
        if isinstance(value, str | bytes | numbers.Number | None):
            return _hash([repr(value)])
        if id(value) in self._seen:
            return ""
        self._seen[id(value)] = value
        try:
            return _hash([type(value).__name__, *map(self.hash, self._parts(value))])
        except RecursionError:
            return ""

    def _is_own(self, module: str) -> bool:
        """Return whether a module is the user's own code, and not a library's."""
        is_plug_in = module.partition(".")[0] == self._package not in ("covsched", "functools")
        return is_plug_in or module == "__main__" or home_of(sys.modules.get(module)) is not None

    def _parts(self, value: Any) -> Iterable[object]:
        """Return the objects whose hashes make up the hash of ``value``."""
        match value:
            case list() | tuple():
                return value
            case Mapping():
                return list(value.items())
            case set() | frozenset():  # whose order differs between processes
                return sorted(map(hash_of, value))
            case FunctionType() if self._is_own(str(value.__globals__.get("__name__"))):
                return self._function_parts(value)
            case type() if self._is_own(str(value.__module__)):
                return *filter(_is_declared, vars(value).items()), *value.__bases__
            case FunctionType() | type() | ModuleType():
                return value.__name__, vars(value).get("__wrapped__")
        return type(value), _content_of(value)

    def _function_parts(self, function: FunctionType) -> Iterator[object]:
        """Yield a function's source and defaults, and the modules, globals and closure that it uses."""
        steps = _steps_of(function.__code__)
        try:
            yield inspect.getsource(function)
        except OSError:  # as at Python's prompt
            yield [(step.opname, step.argval) for step in steps]
        yield function.__defaults__, function.__kwdefaults__, vars(function)

        def operands(*operations: str) -> list[str]:
            return [step.argval for step in steps if step.opname in operations]

        yield from map(_local_source, operands("IMPORT_NAME"))
        reached = [function.__globals__.get(name) for name in operands("LOAD_GLOBAL", "LOAD_NAME")]
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # not assigned yet
                reached.append(cell.cell_contents)
        opened = []
        for value in reached:
            yield value
            if isinstance(value, ModuleType) and self._is_own(value.__name__) and value not in opened:
                opened.append(value)
                reached += map(vars(value).get, operands("LOAD_ATTR", "LOAD_METHOD"))


def _is_declared(member: tuple[str, object]) -> bool:
    """Return whether the author of a class wrote this member, and not Python."""
    name, value = member
    return callable(value) or not name.startswith(("__", "_abc_"))


def _content_of(value: Any) -> object:
    """Return what an object holds, without what it has only cached or what differs from run to run.

    What cannot be read, such as an open file, gives None. It is left to the reruns of stored drops.
    """
    if inspect.getattr_static(value, "__wrapped__", None) is not None:  # by numba or functools, say
        return value.__wrapped__
    match value:
        case np.ndarray() if not value.dtype.hasobject:
            return value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()
        case property():
            return value.fget
        case np.random.Generator() | np.random.RandomState() | random.Random():
            return None
        case Solution():
            return value.groups
    if sparse.issparse(value) and value.ndim == 2:
        entries = sparse.csr_array(value, copy=True)
        entries.sum_duplicates()
        return entries.shape, entries.indptr.astype(np.int64), entries.indices.astype(np.int64), entries.data
    if is_instance_of(value, "pandas", "Series") or is_instance_of(value, "pandas", "DataFrame"):
        return [axis.to_numpy() for axis in value.axes], value.to_numpy()
    with contextlib.suppress(Exception):  # a library may raise anything
        return _as_pickled(value)
    return None


def _as_pickled(value: Any) -> object:
    """Return the parts from which pickle would rebuild an object, without its cached properties."""
    reduced = value.__reduce_ex__(2)
    if isinstance(reduced, str):  # the name of a constant
        return reduced
    make, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    if isinstance(state, dict):
        cached = [key for key in state if isinstance(getattr(type(value), str(key), None), cached_property)]
        state = {key: item for key, item in state.items() if key not in cached}
    return make, arguments, state or None, list(items or ()), list(pairs or ())


@lru_cache(maxsize=256)  # a list of formulas may be thousands of closures of one function
def _steps_of(code: CodeType) -> list[dis.Instruction]:
    """Return the instructions of some code, with those of the functions inside it."""
    steps = []
    for step in dis.get_instructions(code):
        steps += _steps_of(step.argval) if isinstance(step.argval, CodeType) else [step]
    return steps


def _local_source(name: str) -> list[bytes]:
    """Return all the source of a user's module that a function imports, which may not be loaded yet."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        spec = importlib.util.find_spec(name.partition(".")[0])
        if spec and spec.origin and home_of(importlib.util.module_from_spec(spec)):
            file = Path(spec.origin)
            files = sorted(file.parent.rglob("*.py")) if spec.submodule_search_locations else [file]
            return [path.read_bytes() for path in files]
    return []
