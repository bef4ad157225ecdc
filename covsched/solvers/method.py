"""What a method is, and what it returns."""

import inspect
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from covsched.errors import InputError
from covsched.problems import Groups
from covsched.problems.solution import GroupsLike

#: A function from a problem, and options by keyword, to groups or an `Answer`.
MethodFunction = Callable[..., Any]

#: A claimed approximation factor: a number, or a function of the number of groups and perhaps their size.
Factor = float | Callable[[int], float] | Callable[[int, int], float]

#: The feasible groups from which a search begins, if any. `solve` makes them from whatever the user gave.
Start = Groups | None

#: The names of a function's parameters, and whether it also takes ``**kwargs``.
_Keywords = tuple[frozenset[str], bool]

#: Arguments that `solve` fills in for a method's function that names them.
SUPPLIED = frozenset({"seed", "time_limit", "deadline", "heuristic_deadline"})


@dataclass(frozen=True)
class Answer:
    """What a method returns when it also proves an upper bound. Otherwise it returns the groups alone.

    `solve` checks and rescores the groups, but it can check only that the bound is not below their value.
    For a cut, ``least_uncut`` may add the weight that every answer is proven to leave uncut.
    """

    groups: GroupsLike
    bound: float = math.inf
    proof: str | None = None
    least_uncut: float = 0.0


@dataclass(frozen=True, eq=False)
class Method:
    """A name, a function for each kind of problem that it solves, and the factor claimed for each."""

    name: str
    functions: Mapping[str, MethodFunction]
    factors: Mapping[str, Factor] | None = None
    built_in: bool = False
    #: The kinds whose factor is claimed for the mean over the method's draws.
    in_expectation: frozenset[str] = frozenset()

    @property
    def plug_ins(self) -> list[MethodFunction]:
        """The functions that are not covsched's own."""
        return [] if self.built_in else list(self.functions.values())

    def takes_seed(self, kind: str) -> bool:
        return bool({"seed", "rng"} & keywords_of(self.function_for(kind))[0])

    def function_for(self, kind: str) -> MethodFunction:
        if kind not in self.functions:
            raise InputError(
                f"method {self.name!r} solves {' and '.join(self.functions)} problems, not {kind}"
            )
        return self.functions[kind]


def built_in_methods(by_kind: Mapping[str, Mapping[str, MethodFunction]]) -> dict[str, Method]:
    """Return the methods by name, from each kind's functions by name."""
    by_name = defaultdict[str, dict[str, MethodFunction]](dict)
    for kind, functions in by_kind.items():
        for name, function in functions.items():
            by_name[name][kind] = function
    return {name: Method(name, functions, built_in=True) for name, functions in by_name.items()}


def keywords_of(function: MethodFunction) -> _Keywords:
    """The names that a function takes after the problem, and whether it takes any other too."""
    return _cached_keywords(function) if inspect.isfunction(function) else _keywords(function)


def _keywords(function: MethodFunction) -> _Keywords:
    try:
        parameters = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):  # a compiled function may have no signature
        return frozenset(), True
    named = frozenset(p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
    return named, any(p.kind == p.VAR_KEYWORD for p in parameters)


_cached_keywords = lru_cache(maxsize=128)(_keywords)
