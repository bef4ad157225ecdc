"""Pilots as MATLAB code expects them: from 1, with a row for each user and a column for each instance."""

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
    for column, (problem, solution) in enumerate(zip(problems, solutions, strict=True)):
        if solution is not None:
            pilots[:, column] = labels_of(problem.check(solution.groups), problem.n_users) + 1
            rates[:, column] = problem.rates(solution.groups)
    variables = {
        "pilotIndex": pilots,
        "se": rates,
        "value": [solution.value if solution else np.nan for solution in solutions],
        "bound": [solution.bound if solution else np.nan for solution in solutions],
        "isOptimal": [solution is not None and solution.status == "optimal" for solution in solutions],
        "format_version": float(FORMAT_VERSION),
    }
    with replacing(path, problems[0].source_file) as scratch, scratch.open("wb") as file:
        savemat(file, variables)
