"""The registry of methods by name: built-in ones, those of installed packages, and users' functions.

Installed methods, which include the exact ones in `covsched.baselines`, are entry points. Each is imported
when it is first asked for.
"""

import contextlib
import inspect
import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import metadata
from typing import Any, TypeVar, overload

from covsched.errors import InputError, unknown_name
from covsched.problems import KINDS
from covsched.problems.assignments import is_collection
from covsched.settings.checks import real_number, true_or_false
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Factor, Method, MethodFunction, built_in_methods, keywords_of
from covsched.system.locks import LOADING
from covsched.system.plug_ins import import_function, path_of
from covsched.system.sharing import without_folders

ENTRY_POINT_GROUPS = ("covsched.methods", "covsched.schedulers")
#: What a plug-in can be for: a kind of problem, or a whole network's schedule.
SCHEDULE = "schedule"
_ROLES = (*KINDS, SCHEDULE)

MethodLike = str | Method | MethodFunction
Function = TypeVar("Function", bound=MethodFunction)


_BUILT_IN = built_in_methods({kind: declared.methods for kind, declared in SOLVER_KINDS.items()})
_registered: dict[str, Method] = {}


@overload
def register(name: Function) -> Function: ...
@overload
def register(
    name: str | None = None,
    *,
    problem: str = "coverage",
    factor: Factor | None = None,
    in_expectation: bool = False,
) -> Callable[[Function], Function]: ...
def register(
    name: Any = None, *, problem: str = "coverage", factor: Factor | None = None, in_expectation: bool = False
) -> Any:
    """Return a decorator that registers a function ``f(problem) -> groups`` as a method.

    It also registers a scheduler as a scheme. The function gets ``seed``, ``rng`` and ``time_limit`` too if
    it names them. Registering a name again replaces its function for that kind of problem. ``@register``
    works without parentheses too.

    Args:
        name: the method's name; the function's by default.
        problem: ``"coverage"``, ``"cut"``, ``"rate"`` or ``"pilots"``; or ``"schedule"`` for a scheduler
            ``f(network, n_groups, group_size)``, which is also recognised by those parameters.
        factor: the approximation factor that you claim, as a share of the optimum. It is a number, or a
            function of ``n_groups`` or of ``n_groups`` and ``group_size``. `verify` and `worst_case` then
            test it as a claim with the method's name.
        in_expectation: the factor is claimed for the mean over the method's random draws.

    Returns:
        The decorator, which returns the function unchanged.

    Raises:
        InputError: the name is that of a built-in method, ``problem`` is unknown, or the factor is negative
            or is claimed for a problem other than coverage or the cut.

    >>> from covsched import CoverageProblem, solve
    >>> @register("one-user-each")
    ... def one_user_each(problem):
    ...     return [[group] for group in range(problem.n_groups)]
    >>> solve(CoverageProblem([[3, 1], [0, 2]], n_groups=2, group_size=1), "one-user-each").value
    6.0
    """
    if callable(name):
        return register()(name)
    if problem not in _ROLES:
        raise unknown_name("problem", problem, _ROLES)
    if factor is not None and not callable(factor):
        real_number("factor", factor, low=0)
    true_or_false("in_expectation", in_expectation)

    def decorate(function: Function) -> Function:
        key = str(name or function.__name__)
        role = SCHEDULE if _is_scheduler(function) else problem
        if factor is not None and not (role in SOLVER_KINDS and SOLVER_KINDS[role].takes_factor):
            raise InputError("a factor can be claimed only for coverage or the cut")
        if key in _BUILT_IN or (key in _entry_points() and _is_ours(_entry_points()[key])):
            raise InputError(f"{key!r} is a built-in method; register yours under another name")
        earlier = _registered.get(key, Method(key, {}))
        factors = {kind: claimed for kind, claimed in (earlier.factors or {}).items() if kind != role}
        if factor is not None:
            factors[role] = factor
        on_average = earlier.in_expectation | {role} if in_expectation else earlier.in_expectation - {role}
        _registered[key] = Method(
            key, {**earlier.functions, role: function}, factors, in_expectation=on_average
        )
        return function

    return decorate


def method_names() -> list[str]:
    """Return the names of the methods that `solve` accepts.

    Returns:
        A sorted list of the built-in, installed and registered methods, for all kinds of problem.

    >>> {"auto", "exact", "greedy"} <= set(method_names())
    True
    """
    installed = (name for name, entry in _entry_points().items() if entry.group == ENTRY_POINT_GROUPS[0])
    registered = (
        name for name, method in _registered.copy().items() if method.functions.keys() != {SCHEDULE}
    )
    return sorted({*_BUILT_IN, *installed, *registered})


def _is_scheduler(function: MethodFunction) -> bool:
    """Return whether a function's parameters are those of a scheduler, and not of a method."""
    takes_sizes = {"n_groups", "group_size"} <= keywords_of(function)[0]
    return takes_sizes and "problem" not in inspect.signature(function).parameters


def plug_in_names() -> list[str]:
    """Return the names of the methods and schedulers that other packages or the user have added."""
    installed = (name for name, entry in _entry_points().items() if not _is_ours(entry))
    return sorted({*installed, *_registered} - set(_BUILT_IN))


def find_method(method: MethodLike) -> Method:
    """Return the method for a name, a ``module:function`` path or a function."""
    if isinstance(method, Method) or callable(method):
        return _as_method(method, _name_of(method))
    if not isinstance(method, str):
        raise InputError(f"method must be a name or a function, not {method!r}")
    if method in _registered:
        return _registered[method]
    if ":" in method:
        return _as_method(import_function(method, "method"), without_folders(method))
    return _BUILT_IN.get(method) or _load(method)


def _name_of(thing: Any) -> str:
    """Return a function's name. That of a partial shows its arguments, as in ``anneal(steps=9)``."""
    if isinstance(thing, str | numbers.Number | None):
        return str(thing)
    name = type(thing).__name__
    if isinstance(thing, partial):
        keywords = (f"{key}={_name_of(value)}" for key, value in thing.keywords.items())
        name = f"{_name_of(thing.func)}({', '.join([*map(_name_of, thing.args), *keywords])})"
    return getattr(thing, "__name__", name)


@dataclass(frozen=True, eq=False)
class Labelled(Method):
    """A method with the ``label`` under which `compare` stores and shows its results."""

    label: str = ""


def labelled(method: MethodLike, label: object = "") -> Labelled:
    """Return a method with that label. By default it keeps any label that it has, or else takes its name."""
    found = find_method(method)
    label = without_folders(str(label)) or getattr(found, "label", found.name)
    return Labelled(**vars(found) | {"label": label})


def command_line_name(method: Method) -> str:
    """Return a name that finds the method in a new process, where nothing has been registered."""
    is_installed = method.name in _entry_points() and method.name not in _registered
    if method.built_in or is_installed or ":" in method.name:
        return method.name
    return path_of(method.plug_ins[0], method.name)


@cache
def _load(name: str) -> Method:
    """Import the installed method of that name from its entry point."""
    if name not in _entry_points():
        raise unknown_name("method", name, method_names())
    entry = _entry_points()[name]
    try:
        with LOADING if _is_ours(entry) else contextlib.nullcontext():  # a plug-in may wait for this lock
            found = _as_method(entry.load(), name)
    except Exception as error:
        raise InputError(f"cannot load method {name!r} from {entry.value}: {error}") from error
    return found if found.name == name else replace(found, name=name, built_in=False)


def _as_method(target: Any, name: str) -> Method:
    """Return the method under which a function is registered or, failing that, a new one for all kinds."""
    if isinstance(target, Method):
        return target
    if not callable(target):
        raise InputError(f"method {name!r} is not a function")
    decorated = (method for method in _registered.copy().values() if target in method.functions.values())
    return next(decorated, None) or Method(name, dict.fromkeys(_ROLES, target))


def _is_ours(entry: metadata.EntryPoint) -> bool:
    """Return whether an entry point is one of covsched's own exact methods."""
    return entry.value.startswith("covsched.baselines.")


@cache
def _entry_points() -> dict[str, metadata.EntryPoint]:
    """Return the entry points of all installed methods and schedulers, by name."""
    # Ours come last, so that no other package can take the name of an exact method.
    installed = metadata.entry_points()
    entries = sorted((e for group in ENTRY_POINT_GROUPS for e in installed.select(group=group)), key=_is_ours)
    return {entry.name: entry for entry in entries}


def as_list(items: Any) -> list[Any]:
    """Return a collection's items as a list, a single item as a list of one, and None as an empty list."""
    if items is None:
        return []
    return list(items) if is_collection(items) else [items]
