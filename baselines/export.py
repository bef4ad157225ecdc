"""Export the compact MILP as an LP or MPS file, for other solvers."""

from pathlib import Path
from typing import Any

from covsched.errors import InputError
from covsched.problems import BuiltModel, Problem
from covsched.settings.checks import positive_number
from covsched.system.files import PathLike, replacing
from covsched.system.locks import LOADING

from .built.building import build_model
from .built.live import LiveModel


def export_model(
    path: PathLike,
    problem: Problem | BuiltModel,
    *,
    objective_scale: float | None = None,
    clique_rows: bool = False,
) -> float:
    """Write a problem's MILP to an LP or MPS file, for any MILP solver.

    The model is that of `build_model`, and ``x_i_k`` is 1 if user or node i is in group k, both counted from
    0. Of your names, only those of your own constraints and variables enter the file, reduced to ASCII
    letters, digits and underscores.

    Args:
        path: an ``.lp`` or ``.mps`` file.
        problem: a coverage or cut problem, or a built model with your constraints.
        objective_scale: the factor on the objective. By default it is 1, unless the largest weight lies
            outside 0.01 to 1e9. Solvers' absolute tolerances then give wrong optima, so a power of ten
            brings that weight to about 1e6.
        clique_rows: as for `build_model`. A built model has them only if it was built with them.

    Returns:
        The scale. Divide a solver's objective by it. It is negative for ``.mps``, a format that can only
        minimise.

    Raises:
        InputError: the suffix is another, the problem has no MILP, or every weight is 0. Also if a built
            model has a nonlinear constraint, or an integer that the file's 12 digits would round.

    >>> import pathlib, tempfile
    >>> import covsched
    >>> problem = covsched.CoverageProblem([[3, 1], [0, 2], [1, 0]], n_groups=1, group_size=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     export_model(pathlib.Path(folder, "model.mps"), problem)
    -1.0
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: the name must end in .lp or .mps, which sets the format")
    if clique_rows and isinstance(problem, BuiltModel):
        raise InputError("a built model keeps the constraints that it has; give clique_rows to build_model")
    built = problem if isinstance(problem, BuiltModel) else build_model(problem, clique_rows=clique_rows)
    assert isinstance(built, LiveModel)
    built.require_intact()
    if not built.formulation.weights.any():
        raise InputError("every weight is 0, so there is no model to export")
    scale = positive_number(
        "objective_scale", built.objective_scale if objective_scale is None else objective_scale
    )
    sense = "Maximise"
    if suffix == ".mps":
        scale, sense = -scale, "Minimise"
    note = f"covsched model, format_version 1. {sense}; the objective is the value times {scale:g}."
    with LOADING:  # only now, since it loads PuLP
        from .built.model_files import to_export
    model = to_export(built.formulation, built.added, scale)
    with replacing(path, built.problem.source_file) as scratch:
        if suffix == ".lp":
            model.writeLP(scratch)
            scratch.write_text(f"\\ {note}\n{scratch.read_text()}")
        else:
            model.writeMPS(scratch)
            scratch.write_text(f"* {note}\n{_with_open_bounds(scratch.read_text(), model)}")
    return scale


def _with_open_bounds(mps: str, model: Any) -> str:
    """Return the MPS text with an explicit "no upper bound" on each integer that has only a lower one.

    GLPK would otherwise cap such a variable at 1.
    """
    lines = [
        f" PL BND       {variable.name}\n"
        for variable in model.variables()
        if variable.cat == "Integer" and variable.upBound is None and variable.lowBound is not None
    ]
    return mps.removesuffix("ENDATA\n") + "".join(lines) + "ENDATA\n"
