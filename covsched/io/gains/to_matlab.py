"""Pilots as MATLAB code expects them: from 1, with a row for each user and a column for each set-up."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from covsched.display.documents import FORMAT_VERSION
from covsched.problems import Solution
from covsched.problems.groups import labels_of
from covsched.system.files import PathLike, replacing


def write_pilots(path: PathLike, problems: Sequence[Any], solutions: Sequence[Solution | None]) -> None:
    """Write the solutions of some `PilotProblem`s. An instance with no solution gets a column of NaN."""
    from scipy.io import savemat  # slow to load

    pilots, rates = np.full((2, problems[0].n_users, len(problems)), np.nan)
    values, bounds = np.full((2, len(problems)), np.nan)
    is_optimal = np.zeros(len(problems), bool)
    for column, (problem, solution) in enumerate(zip(problems, solutions, strict=True)):
        if solution is not None:
            pilots[:, column] = labels_of(problem.check(solution.groups), problem.n_users) + 1
            rates[:, column] = problem.rates(solution.groups)
            values[column] = solution.value
            bounds[column] = solution.bound
            is_optimal[column] = solution.status == "optimal"
    variables = {
        "pilotIndex": pilots,
        "se": rates,
        "value": values,
        "bound": bounds,
        "isOptimal": is_optimal,
        "format_version": float(FORMAT_VERSION),
    }
    with replacing(path, problems[0].source_file) as scratch, scratch.open("wb") as file:
        savemat(file, variables)
