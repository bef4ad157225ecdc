"""Readers of the solutions that the command line names: a warm start, or a stored solution to score.

A label is the number of a member's group. A member is a user or a node.
"""

import contextlib
import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.arrays.files import split_variable, variable_names
from covsched.io.loaded import ReadOptions
from covsched.io.loading import SHEETS, format_of, load
from covsched.io.saved import read_solution
from covsched.io.tables.cells import Row
from covsched.io.tables.evidence import has_repeats
from covsched.io.tables.numerals import is_number, parse_any
from covsched.io.tables.shape import Table, counts_up, find_table
from covsched.io.text import reading
from covsched.problems import Problem, RateProblem, Solution

_LABELS = re.compile(r"-?\d+(,-?\d+)*")
#: Among the headings in our own files.
_SYNONYMS = {"pilot": "group", "node": "user"}
_NO_LABEL = ("na", "nan", "none")


def is_solution_file(given: str) -> bool:
    """Return whether this names a solution that ``solve`` wrote, as JSON or as a table of pilots."""
    if not os.path.isfile(given):  # noqa: PTH113 (never raises)
        return False
    with reading(given) as file:
        format_name = format_of(file, ReadOptions(), is_table=True)
        table = _solution_table(format_name, file)
    return format_name == "json" or (table is not None and not {"name", "se"}.isdisjoint(_headings(table)))


def load_stored_solution(given: str, problem: Problem, drop: int | None) -> Any:
    """Read a solution of the instance ``drop`` of a file, with any labels turned into groups."""
    stored = load_start(given, problem, drop)
    are_labels = isinstance(stored, list | np.ndarray)
    return problem.solution_converter(problem.n_groups).of_labels(list(stored)) if are_labels else stored


def load_start(given: str, problem: Problem, drop: int | None = None) -> Any:
    """Read a solution, and return it as a `Solution`, as labels, or as a mapping from names to labels.

    ``given`` is labels with commas, a file that ``solve`` wrote, or a file of labels, perhaps as
    FILE:VARIABLE. The labels in a MATLAB file count from 1, unless one of them is lower. ``drop`` picks one
    instance from a table of several.
    """
    if _LABELS.fullmatch(given) and not os.path.exists(given):  # noqa: PTH110 (never raises)
        return [int(label) for label in given.split(",")]
    path, variable = split_variable(given)
    if path.lower().endswith(".json"):
        return read_solution(path)
    with reading(path) as file:
        format_name = format_of(file, ReadOptions(), is_table=True)
        if table := _solution_table(format_name, file):
            return _from_solution_table(table, problem, drop)
        if format_name in SHEETS:
            return _from_labels(SHEETS[format_name](file, ReadOptions()).rows, problem)
        if variable is None and "pilotIndex" in variable_names(file, format_name):
            variable = "pilotIndex"
        values = load(format_name, file, ReadOptions(variable=variable, is_companion=True)).values
        if values.size != max(values.shape, default=1):
            raise InputError(f"a start has one label for each member, but this has the shape {values.shape}")
        labels = np.ravel(values)
        return labels - 1 if format_name == "mat" and labels.min() >= 1 else labels


def _solution_table(format_name: str, file: Path) -> Table | None:
    """Return the file's table, if it is one that ``solve`` writes."""
    # Our header settles the delimiter, which a cell of beams such as "1 | 2" would leave open.
    for delimiter in ",;\t| " if format_name in SHEETS else "":
        with contextlib.suppress(InputError):
            table = find_table(SHEETS[format_name](file, ReadOptions(delimiter=delimiter)).rows, None)
            if {"group", "user"} <= set(_headings(table)):
                return table
    return None


def _headings(table: Table) -> list[str]:
    """Return the headings in lower case, with one word for a group and one for a member."""
    return [_SYNONYMS.get(heading, heading) for heading in map(str.lower, table.headings)]


def _from_labels(rows: list[Row], problem: Problem) -> Any:
    """Read a table of bare labels as a list, or one of names beside labels as a mapping."""
    body = [row for row in rows if row.filled]
    cells = [cell for row in body for cell in row.filled]
    is_beside_names = len(body) > 1 and len(cells) == 2 * len(body)  # which may be numbers too
    if all(map(_is_label, cells)) and not is_beside_names:
        return list(map(_label, cells))

    names = problem.member_names or ()
    while len(body) > 1 and not _is_label(body[0].filled[-1]) and body[0].filled[0] not in names:
        del body[0]  # a title or a header
    width = min(len(body[0].filled), 2)
    for row in body:
        if len(row.filled) != width or not _is_label(row.filled[-1]):
            raise row.error(
                f"has {' '.join(row.filled)[:60]!r}, but a start is a file that solve wrote, or a column of "
                "labels, perhaps beside names. Each member needs a label, and -1 leaves it out"
            )
    labels = [_label(row.filled[-1]) for row in body]
    keys = [row.filled[0] for row in body]
    if width == 1 or (counts_up(keys, 1) and set(keys) != set(names)):  # as pandas and R number rows
        return labels
    if not names or has_repeats(keys):
        raise InputError("its first column must name each member once, as the problem's file does")
    return dict(zip(keys, labels, strict=True))


def _is_label(cell: str) -> bool:
    """Return whether a cell holds a number, or a word for no group."""
    return is_number(cell) or cell.lower() in _NO_LABEL


def _label(cell: str) -> float:
    """Return the number in a cell, or NaN if it holds none."""
    value = parse_any(cell.lstrip(","))  # ",1" is a label after an empty column, and not 0.1
    return math.nan if value is None else value


def _from_solution_table(table: Table, problem: Problem, drop: int | None) -> Solution:
    """Read a table with a row for each member, as ``solve`` writes it. Headings identify the columns."""
    headings = _headings(table)
    if "drop" in headings and drop is None:
        raise InputError(
            "it holds the solutions of several instances; keep the rows of one, without the column drop"
        )
    groups: list[list[int]] = [[] for _ in range(problem.n_groups)]
    names = {}
    for row in table.body:
        cells = dict(zip(headings, row.cells, strict=False))
        if "drop" in cells and _index(row, cells, "drop") != drop:
            continue
        member = _index(row, cells, "user")
        if "cell" in cells and isinstance(problem, RateProblem):  # which counts users within their cells
            member += _index(row, cells, "cell") * problem.n_users
        groups[_index(row, cells, "group", problem.n_groups)].append(member)
        names[member] = _own_name(cells.get("name", ""), member, problem)
    known = names if all(names.values()) else None
    return Solution(tuple(map(tuple, groups)), math.nan, math.inf, "start", 0.0, member_names=known)


def _index(row: Row, cells: dict[str, str], heading: str, count: float = math.inf) -> int:
    """Return the integer under a heading, which must be at least 0 and below ``count``."""
    cell = cells.get(heading, "")
    value = _label(cell)
    if not (0 <= value < count and value.is_integer()):
        raise row.error(f"has {cell!r}, which is not the number of a {heading} here")
    return int(value)


def _own_name(saved: str, member: int, problem: Problem) -> str:
    """Return a member's name as the problem has it, from the name that a table saved.

    We put an apostrophe before a name that looks like a formula, and a spreadsheet turns 007 into 7. Both
    changes are undone.
    """
    names = problem.member_names or ()
    if member < len(names):
        own = names[member]
        if own.strip() == saved or (_label(own) == _label(saved) and saved not in names):
            return own
    return re.sub(r"^'(?=\s*[-=+@])", "", saved)
