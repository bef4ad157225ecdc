"""The settings of a study of the user's instances: a grid of keywords, or problem sizes."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.messages import option
from covsched.problems import CoverageProblem, CutProblem, PilotProblem, Problem

Value = bool | int | float | str | None
#: The value of each key in one setting.
Point = dict[str, Value]


def points_of(over: Mapping[str, Any]) -> list[Point]:
    """Return the points of a grid: every combination of the listed values."""
    if not isinstance(over, Mapping):
        raise InputError(option("over") + ' must list values by name, as in {"users": [20, 40]}')
    axes = [_checked_values(key, values) for key, values in over.items()]
    return [dict(zip(over, values, strict=True)) for values in itertools.product(*axes)] if over else []


def _checked_values(key: object, values: Any) -> list[Value]:
    """Validate one key of a grid, and return its distinct values as plain Python scalars."""
    if not isinstance(key, str) or not key.isidentifier():
        raise InputError(option("over") + f" cannot use the name {key!r}, which must suit a keyword")
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    listed = [value.item() if isinstance(value, np.generic) else value for value in values]
    for value in listed:
        if not isinstance(value, Value) or (isinstance(value, float) and not math.isfinite(value)):
            raise InputError(option("over") + f" takes finite numbers and text, but {key} has {value!r}")
    if not listed:
        raise InputError(option("over") + f" lists no value for {key}")
    return list(dict.fromkeys(listed))


def after_the_stored(points: list[Point], stored: Sequence[Point | None]) -> tuple[Point | None, ...]:
    """Order the points so that each stored one keeps its position, and new ones follow.

    A record's index depends on that position. A stored point that is not among ``points`` becomes None.
    """
    kept = [next((point for point in points if point == each), None) for each in stored]
    return (*kept, *(point for point in points if point not in stored)) if points else ()


def size_of(problem: Problem) -> dict[str, int]:
    """Return the numbers of members and groups, and the size of the largest group if that is limited."""
    if isinstance(problem, CutProblem):
        return {"nodes": problem.n_members, "n_groups": problem.n_groups}
    size = {"users": problem.n_members, "n_groups": problem.n_groups}
    if isinstance(problem, CoverageProblem) and not problem.has_group_size:
        return size
    if largest := problem.group_size if isinstance(problem, PilotProblem) else max(problem.group_sizes):
        size["group_size"] = largest
    return size


def label_of(point: Mapping[str, Value]) -> str:
    """Format a point, as in ``users = 20, n_groups = 4``."""
    return ", ".join(f"{key} = {value}" for key, value in point.items())
