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
    """Bad input. The message names the cause and the place."""


class TooLargeError(InputError):
    """Input past a documented size limit, refused before the work starts."""


class InfeasibleError(InputError):
    """Groups that break one of their problem's constraints."""


class OutsideRulesError(InfeasibleError):
    """Pilots whose only fault is to break ``group_size``, ``apart`` or ``fixed``. They can be scored."""

    def __init__(self, message: str, groups: Any = None) -> None:
        super().__init__(message)
        self.groups = groups


class MethodError(RuntimeError):
    """A method raised, or returned an infeasible answer or an invalid bound, on ``problem``."""

    #: The seconds that it took, if it did return an answer.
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


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name outside a fixed list, with the nearest match."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(str(name), choices, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return InputError(f"unknown {what} {name!r}{hint}; choose from {', '.join(choices)}")


def require_known(what: str, names: Iterable[Any], known: Iterable[str]) -> None:
    choices = list(known)
    for name in names:
        if name not in choices:
            raise unknown_name(what, name, choices)


def describe_exception(error: BaseException) -> str:
    """A plug-in's exception, with the last place in the plug-in's own file through which it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    passed_over = (str(Path(__file__).parent), str(Path(importlib.__file__).parent), "<frozen")
    outside = [frame for frame in frames if not frame.filename.startswith(passed_over)]
    own = [frame for frame in outside if frame.filename == outside[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    description = f"{type(error).__name__}: " + message_of(error) + place
    if re.search("0-d|dimension 0|unsized object", str(error)):
        description += ". If that array is problem.weights, it is sparse: use problem.weights.toarray()"
    return description
