"""The PuLP back end, with the CBC that PuLP bundles."""

import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.solvers.deadline import NO_DEADLINE, Deadline, clock
from covsched.solvers.linear import LARGEST_COST

from .model import Milp, MilpAnswer
from .solver_import import importing

with importing("PuLP"):
    import pulp

_DUAL_TOLERANCE = 1e-7
_INCREMENT = 1e-6
_SHARE_FOR_BUILDING = 0.25  # of a time limit
_FILE_PRECISION = 1e-12  # PuLP writes 13 digits
_UNEXPLAINED = 3e-10  # CBC has missed better answers by a relative 5e-11, beyond all its tolerances
_WANTED_PRECISION = 5e-11
_LARGEST_SAFE_COST = 1e9
_OPTIONS = (
    f"ratioGap 0 allowableGap 0 increment {_INCREMENT} dualTolerance {_DUAL_TOLERANCE} "
    "integerTolerance 1e-9 timeMode elapsed cuts off"  # on near ties, its cuts can cut off the optimum
)


def pulp_model(
    milp: Milp, objective: Floats, names: list[str], deadline: Deadline = NO_DEADLINE, minimises: bool = True
) -> Any:
    """The MILP in PuLP with that objective, or None if time runs out."""
    model = pulp.LpProblem("covsched", pulp.LpMinimize if minimises else pulp.LpMaximize)
    variables: list[Any] = []
    for name, upper, integer in zip(names, milp.upper.tolist(), milp.integer.tolist(), strict=True):
        if len(variables) % 1024 == 0 and deadline.passed:
            return None
        variables.append(model.add_variable(name, 0, upper, pulp.LpInteger if integer else pulp.LpContinuous))
    model.setObjective(pulp.LpAffineExpression(zip(variables, objective.tolist(), strict=True)))
    matrix = milp.matrix.tocsr()
    for row, (lower, upper) in enumerate(zip(milp.row_lower.tolist(), milp.row_upper.tolist(), strict=True)):
        if row % 256 == 0 and deadline.passed:
            return None
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        total = pulp.LpAffineExpression([(variables[column], value) for column, value in terms])
        sense = pulp.LpConstraintEQ if lower == upper else pulp.LpConstraintLE
        model.addConstraint(pulp.LpConstraint(total, sense, f"row_{row}", upper))
    return model


def _overlooked_gain(milp: Milp) -> float:
    """The most that CBC's tolerances can hide, in its own units.

    It takes a reduced cost within the dual tolerance for none, so it may overlook that much for every unit
    by which a column or a row's slack could still move.
    """
    counts_all = np.bincount(milp.matrix.indices, milp.matrix.data > 0) == len(milp.upper)
    columns = min(milp.upper.sum(), 2 * milp.row_upper[: len(counts_all)][counts_all].min(initial=np.inf))
    slacks = milp.row_magnitudes[milp.row_lower < milp.row_upper].sum()
    return float(_INCREMENT + _DUAL_TOLERANCE * (columns + slacks))


def solve_cbc(milp: Milp, deadline: Deadline, seed: int = 0) -> MilpAnswer:
    largest = float(np.abs(milp.objective).max()) or 1.0
    overlooked = _overlooked_gain(milp)
    scale = min(max(overlooked / _WANTED_PRECISION, LARGEST_COST), _LARGEST_SAFE_COST)
    names = [f"v{column}" for column in range(len(milp.objective))]
    started = clock()
    # Writing the file takes about twice as long as building the model and cannot be interrupted.
    model = pulp_model(milp, -milp.objective / largest * scale, names, deadline.share(_SHARE_FOR_BUILDING))
    if model is None:
        return MilpAnswer(None, math.inf)
    with tempfile.TemporaryDirectory(prefix="covsched-") as name:
        folder = Path(name)
        _, file_names, _, _ = model.writeMPS(str(folder / "model.mps"), rename=True)
        log = _run(folder, deadline, seed, reading_time=(clock() - started) / 3)
        if log is None:
            return MilpAnswer(None, math.inf)
        verdict, *lines = (folder / "answer.txt").read_text().splitlines()

    found = {fields[-3]: float(fields[-2]) for fields in map(str.split, lines) if len(fields) >= 4}
    values = np.rint([found.get(file_names[name], 0.0) for name in names])
    # PuLP's own status reads "Optimal" after a time limit, so only CBC's words count.
    if verdict.startswith("Optimal") and "Stopped" not in log:
        if not milp.admits(values):
            return MilpAnswer(values, math.inf)
        bound = math.fsum((milp.objective * values).tolist())
    elif reported := re.search(r"^Lower bound:\s+(-?[\d.]+)", log, re.MULTILINE):
        bound = (0.001 - float(reported[1])) / scale * largest  # printed to three decimals
    else:
        return MilpAnswer(values, math.inf)
    bound += milp.offset + overlooked / scale * largest
    bound += _UNEXPLAINED * abs(bound)
    return MilpAnswer(values, bound + milp.error(bound, 6) + 2 * _FILE_PRECISION * milp.magnitude(bound))


def _run(folder: Path, deadline: Deadline, seed: int, reading_time: float) -> str | None:
    """CBC's log, or None if it had to be killed.

    PuLP's own launcher cannot stop CBC, which overruns its limit in the first LP, and it fails on a
    temporary folder with a space in its name.
    """
    command = [pulp.PULP_CBC_CMD.pulp_cbc_path, "model.mps", *_OPTIONS.split()]
    command += ["randomCbcSeed", str(seed % (2**31 - 1) + 1)]
    patience = None
    if deadline.limited:
        command += ["seconds", f"{max(0.9 * deadline.remaining - reading_time, 0.01):.3f}"]
        patience = deadline.remaining + 0.05 + 0.03 * deadline.seconds
    command += ["solve", "solution", "answer.txt"]
    try:
        finished = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=patience
        )
    except subprocess.TimeoutExpired:
        return None
    except OSError as error:
        advice = (
            ". It is an Intel program, so Apple silicon needs Rosetta" if sys.platform == "darwin" else ""
        )
        raise RuntimeError(f"PuLP's CBC cannot start ({error.strerror}){advice}") from error
    if finished.returncode or not (folder / "answer.txt").exists():
        raise RuntimeError(f"CBC exited with code {finished.returncode}: {finished.stdout[-300:]}")
    return finished.stdout
