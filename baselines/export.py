"""The compact MILP as an LP or MPS file, for other solvers."""

import math
from pathlib import Path

import numpy as np

from covsched.errors import InputError
from covsched.problems import Problem, require_problem
from covsched.settings.checks import positive_number
from covsched.system.files import PathLike, replacing

from .kinds import EXACT_KINDS
from .milp.cbc import pulp_model

_SAFE_RANGE = (1e-2, 1e9)


def export_model(path: PathLike, problem: Problem, *, objective_scale: float | None = None) -> float:
    """Write the model, as ``.lp`` or ``.mps``, for any MILP solver.

    ``x_i_k`` is 1 if user or node i is in group k, both counted from 0. No name of yours enters the file.

    Args:
        path: an ``.lp`` or ``.mps`` file.
        problem: a coverage or cut problem.
        objective_scale: by default 1, unless the largest weight lies outside 0.01 to 1e9. Solvers' absolute
            tolerances then give wrong optima, so a power of ten brings it to about 1e6.

    Returns:
        The scale. Divide a solver's objective by it. It is negative for ``.mps``, a format that can only
        minimise.
    """
    require_problem(problem, "export_model")
    compact_model = EXACT_KINDS[problem.kind].compact_model
    if compact_model is None:
        raise InputError(f"the {problem.kind} problem is not linear, so it has no MILP; save it as .json")
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: the name must end in .lp or .mps, which sets the format")
    milp, _, names = compact_model(problem)
    if not milp.objective.any():
        raise InputError("every weight is 0, so there is no model to export")
    assert names is not None
    largest = float(np.max(milp.objective))
    if objective_scale is None:
        is_safe = _SAFE_RANGE[0] <= largest <= _SAFE_RANGE[1]
        objective_scale = 1.0 if is_safe else float(f"1e{min(6 - math.ceil(math.log10(largest)), 300)}")
    scale = positive_number("objective_scale", objective_scale)
    if suffix == ".mps":
        scale = -scale
    model = pulp_model(milp, milp.objective * scale, names(), minimises=scale < 0)
    with replacing(path, problem.source_file) as scratch:
        if suffix == ".lp":
            model.writeLP(str(scratch))
        else:
            model.writeMPS(str(scratch))
        sense = "Minimise" if scale < 0 else "Maximise"
        note = f"covsched model, format_version 1. {sense}; the objective is the value times {scale:g}."
        scratch.write_text(("\\ " if suffix == ".lp" else "* ") + note + "\n" + scratch.read_text())
    return scale
