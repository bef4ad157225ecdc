"""Readers of the solutions that the command line names: a warm start, or a stored solution to score.

A label is the number of a member's group. A member is a user or a node.
"""

import math
import os
import re
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.arrays.files import split_variable, variable_names
from covsched.io.loaded import ReadOptions
from covsched.io.loading import SHEETS, format_of, load
from covsched.io.member_tables import MemberTables, index_in, read_small_sheet
from covsched.io.saved import read_solution
from covsched.io.tables.cells import Row
from covsched.io.tables.evidence import has_repeats
from covsched.io.tables.numerals import parse_any
from covsched.io.tables.shape import counts_up, rectangular
from covsched.io.text import reading
from covsched.problems import Problem, RateProblem, Solution

_LABELS = re.compile(r"-?\d+(,-?\d+)*")
#: Among the headings in our own files.
_SYNONYMS = {"pilot": "group", "node": "user"}
_NO_LABEL = re.compile("^(na|none)$", re.IGNORECASE)
#: Rows, each with its cells by heading.
Records = list[tuple[Row, dict[str, str]]]


def is_solution_file(given: str) -> bool:
    """Return whether this names a solution that ``solve`` wrote, as JSON or as a table of pilots."""
    if not os.path.isfile(given):  # noqa: PTH113 (never raises)
        return False
    with reading(given) as file:
        format_name = format_of(file, ReadOptions(), is_table=True)
        if format_name not in SHEETS:
            return format_name == "json"
        records = _records(read_small_sheet(format_name, file, ReadOptions()).rows)
    return any("name" in cells or "se" in cells for _, cells in records)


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
        if format_name in SHEETS:
            rows = read_small_sheet(format_name, file, ReadOptions()).rows
            records = _records(rows)
            return _from_records(records, problem, drop) if records else _from_labels(rows, problem)
        if variable is None and "pilotIndex" in variable_names(file, format_name):
            variable = "pilotIndex"
        values = load(format_name, file, ReadOptions(variable=variable, is_companion=True)).values
        if values.size != max(values.shape, default=1):
            raise InputError(f"a start has one label for each member, but this has the shape {values.shape}")
        labels = np.ravel(values)
        return labels - 1 if format_name == "mat" and labels.min() >= 1 else labels


def _member_tables(problem: Problem) -> MemberTables:
    """Return the reader that knows the problem's members by their names, or else by their indices."""
    names = problem.member_names or list(map(str, range(problem.n_members)))
    return MemberTables(names, problem.n_groups, ReadOptions())


def _from_labels(rows: list[Row], problem: Problem) -> Any:
    """Read a table of bare labels as a list, or one of names beside labels as a mapping."""
    rows = [Row(line, [_NO_LABEL.sub("nan", cell) for cell in cells]) for line, cells in rows]
    labels = [parse_any(cell) for row in rows for cell in row.filled]
    # Names may be numbers too, and pandas leaves the heading above them empty.
    is_beside_names = len(rows) > 1 and 2 * len(rows) - len(labels) in (0, 1)
    if None not in labels and not is_beside_names:
        return labels

    table = _member_tables(problem).table(rows, 1)
    labels = list(map(parse_any, table.column(-1)))
    for row, label in zip(table.body, labels, strict=True):
        if label is None or table.width > 2:
            raise row.error(
                f"has {' '.join(row.filled)[:60]!r}, but a start is a file that solve wrote, or a column of "
                "labels, perhaps beside names. Each member needs a label, and -1 leaves it out"
            )
    keys = table.column(0)
    names = problem.member_names or ()
    if table.width == 1 or (counts_up(keys, 1) and set(keys) != set(names)):  # as pandas and R number rows
        return labels
    if not names or has_repeats(keys):
        raise InputError("its first column must name each member once, as the problem's file does")
    return dict(zip(keys, labels, strict=True))


def _records(rows: list[Row]) -> Records:
    """Return the rows under a header that ``solve`` writes, or none if there is no such header."""
    for place, (line, cells) in enumerate(rows[:-1], 1):
        headings = [_SYNONYMS.get(heading, heading) for heading in map(str.lower, cells)]
        if {"group", "user"} <= set(headings):
            table = rectangular(Row(line, headings), rows[place:])
            return [(row, dict(zip(table.headings, row.cells, strict=True))) for row in table.body]
    return []


def _from_records(records: Records, problem: Problem, drop: int | None) -> Solution:
    """Read the rows that ``solve`` writes, of which each puts a member in a group."""
    groups: list[list[int]] = [[] for _ in range(problem.n_groups)]
    names = {}
    matches = _member_tables(problem).matches
    for row, cells in records:
        if "drop" in cells:
            if drop is None:
                raise InputError(
                    "it holds the solutions of several instances; keep the rows of one, without the column "
                    "drop"
                )
            if index_in(row, cells["drop"], "drop") != drop:
                continue
        member = index_in(row, cells["user"], "member")
        if "cell" in cells and isinstance(problem, RateProblem):  # which counts users within their cells
            member += index_in(row, cells["cell"], "cell") * problem.n_users
        groups[index_in(row, cells["group"], "group", problem.n_groups)].append(member)
        # We put an apostrophe before a name that looks like a formula, and a spreadsheet turns 007 into 7.
        names[member] = name = cells.get("name", "")
        if problem.member_names and len(found := matches(name)) == 1:
            names[member] = problem.member_names[found[0]]
    known = names if all(names.values()) else None
    return Solution(tuple(map(tuple, groups)), math.nan, math.inf, "start", 0.0, member_names=known)
