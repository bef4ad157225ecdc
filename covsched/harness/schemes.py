"""Schemes: how users are grouped, and how the groups then get their pilots."""

from dataclasses import dataclass

from covsched.errors import InputError, unknown_name
from covsched.harness.setting import Setting
from covsched.radio.interference import WEIGHTINGS
from covsched.solvers.method import Method
from covsched.solvers.registry import find_method

DEFAULT_SCHEMES = ("conventional", "agnostic", "aware")
GROUPINGS = (*DEFAULT_SCHEMES, "random")
_PAPER_METHODS = {"agnostic": "greedy", "aware": "gmc"}


@dataclass(frozen=True)
class Scheme:
    name: str
    grouping: str
    method: Method | None
    cut_method: Method | None
    weighting: str | None

    def pilot_length(self, setting: Setting) -> int:
        return setting.n_groups * (setting.group_size if self.grouping == "conventional" else 1)


def parse_scheme(name: str) -> Scheme:
    """Read ``GROUPING[/METHOD][+CUT_METHOD[/WEIGHTING]]``, such as ``aware/exact+matching/leakage``."""
    if not isinstance(name, str):
        raise InputError(f"a scheme is a name such as 'aware/exact', not {name!r}; register a function first")
    groups, plus, pilots = name.partition("+")
    grouping, slash, method_name = groups.partition("/")
    if grouping not in GROUPINGS:
        raise unknown_name("scheme", grouping, [*GROUPINGS, "agnostic/METHOD", "aware/METHOD"])
    if slash and grouping not in _PAPER_METHODS:
        raise InputError(f"scheme {name!r}: only agnostic and aware take a method")
    method = (
        find_method(method_name if slash else _PAPER_METHODS[grouping])
        if grouping in _PAPER_METHODS
        else None
    )
    if method:
        method.function_for("coverage")
    if not plus:
        return Scheme(name, grouping, method, None, None)

    cut_name, slash, weighting = pilots.rpartition("/")
    if not slash or ":" in weighting:  # no weighting, or the slash was in a plug-in's path
        cut_name, weighting = pilots, ""
    elif weighting not in WEIGHTINGS:
        raise unknown_name("weighting", weighting, WEIGHTINGS)
    cut_method = find_method(cut_name)
    cut_method.function_for("cut")
    return Scheme(name, grouping, method, cut_method, weighting or None)
