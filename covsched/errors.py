"""The exceptions that covsched raises on purpose."""

import difflib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and the place."""


class TooLargeError(InputError):
    """Input past a documented size limit, refused before the work starts."""


class InfeasibleError(InputError):
    """Groups that break one of their problem's constraints."""


class MethodError(RuntimeError):
    """A method raised, or returned an infeasible answer or an invalid bound, on ``problem``."""

    def __init__(self, method: str, reason: str, problem: Any = None) -> None:
        super().__init__(method, reason, problem)
        self.method, self.reason, self.problem = method, reason, problem

    def __str__(self) -> str:
        return f"method {self.method!r} failed on {self.problem!r}: {self.reason}"


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name outside a fixed list, with the nearest match."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(str(name), choices, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return InputError(f"unknown {what} {name!r}{hint}; choose from {', '.join(choices)}")
