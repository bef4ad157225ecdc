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

#: A feasible warm start, if any. `solve` makes it from whatever the user gave.
Start = Groups | None

#: The names of a function's parameters, and whether it also takes ``**kwargs``.
_Keywords = tuple[frozenset[str], bool]

#: Arguments that `solve` fills in for a method's function that names them.
SUPPLIED = frozenset({"seed", "time_limit", "deadline", "heuristic_deadline"})


@dataclass(frozen=True)
class Answer:
    """What a method of yours returns if it also proves an upper bound. Otherwise it returns the groups alone.

    `solve` checks the groups and recomputes their value. Of the bound, it can check only that it is not below
    that value, and it raises `MethodError` if it is.

    Args:
        groups: the solution, in any form that the problem's ``check`` accepts.
        bound: an upper bound on the optimum, in the units of the objective.
        proof: the name of the technique that gave the bound. The default is the method's name.
        least_uncut: for a cut, a lower bound on the weight that any solution leaves uncut.
        note: a few words for `Solution.note`, such as that the method stopped early.

    >>> from covsched import CoverageProblem, solve
    >>> def strongest_user(problem):
    ...     totals = problem.weights.sum(axis=1)
    ...     return Answer([[totals.argmax()]], bound=totals.max(), proof="enumeration")
    >>> solution = solve(CoverageProblem([[3, 1], [0, 2]], n_groups=1, group_size=1), strongest_user)
    >>> solution.value, solution.proof
    (4.0, 'enumeration')
    """

    groups: GroupsLike
    bound: float = math.inf
    proof: str | None = None
    least_uncut: float = 0.0
    note: str | None = None


def as_answer(result: Any) -> Answer:
    """Return what a method returned as an `Answer`."""
    return result if isinstance(result, Answer) else Answer(result)


@dataclass(frozen=True, eq=False)
class Method:
    """A named algorithm, with a function for each kind of problem that it solves.

    ``factors`` holds the approximation factor that is claimed for each kind, if any.
    """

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
        """Return whether the function for that kind of problem is randomised, by ``seed`` or ``rng``."""
        return bool({"seed", "rng"} & keywords_of(self.function_for(kind))[0])

    def function_for(self, kind: str) -> MethodFunction:
        """Return the function for that kind of problem, or raise `InputError` if there is none."""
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
    """Return the names that a function takes after the problem, and whether it takes ``**kwargs``.

    Only plain functions are cached, since another callable may be unhashable.
    """
    return _cached_keywords(function) if inspect.isfunction(function) else _keywords(function)


def _keywords(function: MethodFunction) -> _Keywords:
    try:
        parameters = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):  # a compiled function may have no signature
        return frozenset(), True
    named = frozenset(p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
    return named, any(p.kind == p.VAR_KEYWORD for p in parameters)


_cached_keywords = lru_cache(maxsize=128)(_keywords)
