"""A start, as the command line names it."""

import contextlib
import csv
import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.arrays.files import open_variables, split_variable
from covsched.io.loaded import ReadOptions
from covsched.io.loading import format_of, load
from covsched.io.saved import read_solution
from covsched.io.text import read_text, reading
from covsched.problems import Problem

_LABELS = re.compile(r"-?\d+(,-?\d+)*")
_OUR_HEADERS = ("group,user,name,", "group,node,name", "pilot,user,name,", "pilot,cell,user,")


def load_start(given: str, problem: Problem) -> Any:
    """Labels with commas, a file that ``solve`` wrote, or a file of labels, perhaps as FILE:VARIABLE."""
    if _LABELS.fullmatch(given) and not Path(given).exists():
        return [int(label) for label in given.split(",")]
    path, variable = split_variable(given)
    if Path(path).suffix.lower() == ".json":
        return read_solution(path)
    with reading(path) as file:
        options = ReadOptions(variable=variable, header=False, name_column=False, layout="matrix", db=False)
        format_name = format_of(file, options, is_table=True)
        if format_name == "csv":
            return _from_text(read_text(file), problem)
        if format_name == "mat" and variable is None and "pilotIndex" in _names_in(file):
            options = ReadOptions(variable="pilotIndex")
        values = load(format_name, file, options).values
        if values.size != max(values.shape, default=1):
            raise InputError(f"a start has one label for each member, but this has the shape {values.shape}")
        labels = np.ravel(values)
        return labels - 1 if format_name == "mat" and labels.min() >= 1 else labels


def _names_in(path: Path) -> list[str]:
    with contextlib.ExitStack() as stack:
        return list(open_variables(path, "mat", stack))


def _from_text(text: str, problem: Problem) -> list[Any]:
    try:
        if not text.startswith(_OUR_HEADERS):
            return [float(word) for word in re.split(r"[\s,;]+", text.strip())]
        header, *rows = filter(None, csv.reader(io.StringIO(text)))
        groups: list[list[int]] = [[] for _ in range(problem.n_groups)]
        for row in rows:
            if header[1] == "cell":  # the rate problem counts users within their cells
                member = int(row[1]) * getattr(problem, "n_users", 0) + int(row[2])
            else:
                member = int(row[1])
            groups[int(row[0])].append(member)
        return groups
    except (ValueError, IndexError) as error:
        raise InputError(
            f"a start is a label for each member, or a file that solve wrote for these groups ({error})"
        ) from None
