"""Saving problems, solutions and tables."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from covsched.errors import InputError
from covsched.io.documents import write_document
from covsched.io.gains.to_matlab import write_pilots
from covsched.io.kinds import FILE_KINDS
from covsched.io.saved import problem_to_json, solution_to_json
from covsched.problems import BuiltModel, Problem, Solution, as_stated
from covsched.system.files import PathLike, write_text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return a table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def guarded(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]|[\t\r]", cell) else cell

    buffer = io.StringIO()
    # Quoting all text keeps a name such as "a;=1" in one cell where the locale splits on semicolons.
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    if re.search(r"[^\w ()%/.]", "".join(header)):  # as a user's label may
        writer.writerow(map(guarded, header))
    else:
        buffer.write(",".join(header) + "\n")
    writer.writerows(map(guarded, row) for row in rows)
    return buffer.getvalue()


def require_suffix(path: PathLike, suffixes: Sequence[str]) -> str:
    """Return a path's ending in lower case, and refuse it if it is not among ``suffixes``."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}, which sets the format")
    return suffix


def write_problem(path: PathLike, problem: Problem) -> None:
    """Save a problem as JSON that `read_problem` reads back exactly.

    Args:
        path: a ``.json`` file.
        problem: a coverage, cut, rate or pilot problem.

    Raises:
        InputError: if the name has another ending or is that of the problem's own file, or if the problem is
            a built model or is made from a function.

    >>> import pathlib, tempfile, covsched
    >>> problem = covsched.CoverageProblem([[3, 0], [1, 2]], n_groups=1, group_size=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "problem.json")
    ...     write_problem(path, problem)
    ...     covsched.read_problem(path).weights.toarray().tolist()
    [[3.0, 0.0], [1.0, 2.0]]
    """
    require_suffix(path, (".json",))
    # On one line, since indenting would double the size of a large problem.
    write_text(path, json.dumps(problem_to_json(problem), allow_nan=False) + "\n", problem.source_file)


def write_solution(path: PathLike, problem: Problem | BuiltModel, solution: Solution) -> None:
    """Save a solution as ``.json``, or as ``.csv`` with a row for each member. Indices count from 0.

    Args:
        path: a ``.json`` or ``.csv`` file or, for a `PilotProblem`, a ``.mat`` file, which holds each user's
            ``pilotIndex``, from 1, and ``se``.
        problem, solution: the problem, which supplies the names, and a solution of it.

    Raises:
        InputError: if the name has another ending, or is that of the problem's own file.

    >>> import pathlib, tempfile, covsched
    >>> problem = covsched.CoverageProblem([[3, 0], [1, 2]], n_groups=1, group_size=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "solution.csv")
    ...     write_solution(path, problem, covsched.solve(problem, "greedy"))
    ...     path.read_text().split()
    ['group,user,name,value,beams', '0,0,"",3.0,"0"', '0,1,"",2.0,"1"']
    """
    problem = as_stated(problem)
    if require_suffix(path, FILE_KINDS[problem.kind].solution_suffixes) == ".json":
        write_document(path, solution_to_json(problem, solution), problem.source_file)
    else:
        write_solutions(path, [problem], [solution])


def write_solutions(
    path: PathLike, problems: Sequence[Problem], solutions: Sequence[Solution | None]
) -> None:
    """Save the solutions of a file's instances as ``.mat`` or ``.csv``. None stands for one that failed."""
    if require_suffix(path, (".csv", ".mat")) == ".mat":
        return write_pilots(path, problems, solutions)
    files = FILE_KINDS[problems[0].kind]
    header = ("drop", *files.solution_header)
    rows = [
        (drop, *row)
        for drop, solution in enumerate(solutions)
        if solution is not None
        for row in files.solution_rows(problems[drop], solution)
    ]
    first = 0 if len(problems) > 1 else 1  # a single instance needs no column of drops
    write_text(path, csv_text(header[first:], (row[first:] for row in rows)), problems[0].source_file)
