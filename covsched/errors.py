"""The exceptions that covsched raises on purpose."""

import difflib
import importlib
import re
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from covsched.messages import message_of


class InputError(ValueError):
    """Bad input. The message names the cause and the place, and the command line exits with status 2.

    >>> from covsched import CutProblem
    >>> try:
    ...     CutProblem([[0, 1, 2], [1, 0, 3]], n_groups=2)
    ... except InputError as error:
    ...     print(error)
    a graph's weights must be square, but have shape (2, 3)
    """


class TooLargeError(InputError):
    """An `InputError` for input past a documented size limit, which is refused before the work starts.

    >>> from covsched import CutProblem, solve
    >>> try:
    ...     solve(CutProblem([[1] * 60] * 60, n_groups=4), "brute-force")
    ... except TooLargeError:
    ...     print("too large to enumerate")
    too large to enumerate
    """


class InfeasibleError(InputError):
    """An `InputError` for a solution that violates a constraint, or for constraints that none satisfies.

    >>> from covsched import CoverageProblem
    >>> try:
    ...     CoverageProblem([[3, 1], [0, 2]], n_groups=1, group_size=1).check([[0, 1]])
    ... except InfeasibleError as error:
    ...     print(error)
    group 0 has 2 users, but its size is 1
    """


class OutsideRulesError(InfeasibleError):
    """A pilot assignment that violates only ``group_size``, ``apart`` or ``fixed``.

    Its objective can still be computed, from ``groups``.
    """

    def __init__(self, message: str, groups: Any = None) -> None:
        super().__init__(message)
        self.groups = groups


class MethodError(RuntimeError):
    """A method raised an exception, or returned an infeasible solution or an invalid bound.

    Attributes:
        method: the method's name.
        reason: what went wrong.
        problem: the instance, so that you can reproduce the failure.

    >>> from covsched import CoverageProblem, solve
    >>> try:
    ...     solve(CoverageProblem([[3, 1], [0, 2]], n_groups=2, group_size=1), lambda problem: [[0], [0]])
    ... except MethodError as error:
    ...     print(error.reason)
    infeasible solution: user 0 is in groups 0 and 1
    """

    #: The seconds that it took, if it did return a solution.
    runtime: float | None = None

    def __init__(self, method: str, reason: str, problem: Any = None) -> None:
        super().__init__(method, reason, problem)
        self.method = method
        self.reason = reason
        self.problem = problem

    def __str__(self) -> str:
        return f"method {self.method!r} failed on {self.problem!r}: " + self.reason


class SchedulerError(MethodError):
    """A user's scheduler raised, or returned an infeasible schedule."""

    def __str__(self) -> str:
        return f"scheduler {self.method!r} failed: " + self.reason


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the ``result`` so far: a solve's best solution, or a study's finished drops."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name outside a fixed list. It gives the nearest match and the choices."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(str(name), choices, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return InputError(f"unknown {what} {name!r}{hint}; choose from {', '.join(choices)}")


def require_known(what: str, names: Iterable[Any], known: Iterable[str]) -> None:
    """Raise `unknown_name` for the first of the names that is not known."""
    choices = list(known)
    for name in names:
        if name not in choices:
            raise unknown_name(what, name, choices)


def describe_exception(error: BaseException) -> str:
    """Describe a plug-in's exception, with the last line of the plug-in's own file that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    passed_over = (str(Path(__file__).parent), str(Path(importlib.__file__).parent), "<frozen")
    outside = [frame for frame in frames if not frame.filename.startswith(passed_over)]
    own = [frame for frame in outside if frame.filename == outside[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    description = f"{type(error).__name__}: " + message_of(error) + place
    if re.search("0-d|dimension 0|unsized object", str(error)):
        description += ". If that array is problem.weights, it is sparse: use problem.weights.toarray()"
    return description
