"""Run the PuLP solver that the user chose, and report only what can be trusted of its result.

PuLP's status can read "Optimal" after a time limit, or "Not Solved" beside a good solution, and it reports no
bound. So we read CBC's own log, and the solver's own model under HiGHS and Gurobi. Any other solver gives a
solution but no bound. Each option is honoured or refused. A gap among them reaches the solver by way of the
incumbent, which converts its units.
"""

import copy
import math
import re
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from covsched.errors import InputError
from covsched.solvers.linear import run_highs

from ..milp.cbc import BUNDLED_CBC, NO_SOLUTION_EXISTS, Report, Request, ask_cbc, pulp

#: The options of HiGHS and Gurobi that name a value of the objective, which we scale and negate.
_TARGETS = re.compile("objectivebound|objectivetarget|cutoff|bestobjstop|bestbdstop")
#: The options that change what the solver can resolve.
_TOLERANCES = re.compile(".*tol.*|.*matrixvalue|infinite.*|solverelaxation")
#: HiGHS's default absolute gap.
_LEAST_GAP = 1e-6
_GUROBI_DEFAULTS = {"intfeastol": 1e-7, "optimalitytol": 1e-7}


def chosen_solver(options: Mapping[str, Any]) -> Any:
    """Return ``options["solver"]``, or else the bundled CBC with the options as ``COIN_CMD``'s keywords."""
    if "solver" in options:
        solver = options["solver"]
        if len(options) > 1 or not isinstance(solver, pulp.LpSolver):
            raise InputError(
                "solver must be a PuLP solver with its own options, such as pulp.HiGHS(msg=False)"
            )
        if not solver.available():
            raise InputError(f"PuLP's solver {solver.name} is not available on this machine")
    else:
        try:
            solver = pulp.COIN_CMD(**{"path": BUNDLED_CBC.path, "msg": False, **options})
        except TypeError as error:
            raise InputError(f"the options must be keywords of PuLP's COIN_CMD, or solver: {error}") from None
    _require_honourable(solver)
    return solver


def _require_honourable(solver: Any) -> None:
    """Raise `InputError` for a solver option that cannot be honoured."""
    if not solver.mip:
        raise InputError("mip=False would give fractions of users; solve built.model in PuLP for the LP")
    if isinstance(solver, pulp.COIN_CMD) and solver.keepFiles:
        raise InputError("keepFiles would keep only a rescaled copy of the model; export_model writes yours")
    for name in _parameters(solver):
        if _TARGETS.fullmatch(name):
            raise InputError(f"{solver.name} gets a rescaled objective, so its option {name} cannot be set")
    if isinstance(solver, pulp.HiGHS):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        for name, value in solver.optionsDict.items():
            if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise InputError(f"HiGHS has no option {name!r} that can be {value!r}")


def _parameters(solver: Any) -> dict[str, Any]:
    """Return the options given to HiGHS or Gurobi, named in lower case and without underscores."""
    given = solver.optionsDict if isinstance(solver, pulp.HiGHS) else getattr(solver, "solver_params", {})
    return {name.lower().replace("_", ""): value for name, value in given.items()}


def name_of(solver: Any) -> str:
    """Return the solver's name, as a proof states it."""
    return "CBC" if isinstance(solver, pulp.COIN_CMD) else str(solver.name)


def ask(solver: Any, request: Request) -> Report:
    """Run the solver on the request under the shortest of all time limits, and leave ``solver`` unchanged.

    If the user has set a tolerance, the report has the solution alone.
    """
    parameters = _parameters(solver)
    for limit in (solver.timeLimit, parameters.get("timelimit")):
        if limit is not None and limit < request.deadline.remaining:
            request = request._replace(deadline=request.deadline.with_time_limit(limit))
    if isinstance(solver, pulp.COIN_CMD):
        return ask_cbc(solver, request)
    if isinstance(solver, pulp.HiGHS):
        report = _ask_highs(solver, request)
    elif isinstance(solver, pulp.GUROBI):
        report = _ask_gurobi(solver, request)
    else:
        report = _ask_another(solver, request)
    return Report(report.values) if any(map(_TOLERANCES.fullmatch, parameters)) else report


def _ask_highs(solver: Any, request: Request) -> Report:
    """Run HiGHS, and read the solution and the bound from its own model."""
    problem = request.problem
    solver.createAndConfigureSolver(problem)
    highs = problem.solverModel
    highs.setOptionValue("time_limit", request.deadline.remaining)
    highs.setOptionValue("mip_rel_gap", request.gap.relative)
    highs.setOptionValue("mip_abs_gap", max(request.gap.absolute, _LEAST_GAP))
    solver.buildSolverModel(problem)
    run_highs(highs)

    info = highs.getInfo()
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return (
            NO_SOLUTION_EXISTS if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible else Report()
        )
    found = highs.getSolution().col_value
    values = [found[each.index] if hasattr(each, "index") else 0.0 for each in request.variables.values()]
    return Report(np.array(values), info.mip_dual_bound)


def _ask_gurobi(solver: Any, request: Request) -> Report:
    """Run Gurobi, and read the status and the bound from its own model."""
    from gurobipy import GRB

    fresh = copy.copy(solver)
    fresh.init_gurobi = False  # or it would add our constraints to the model that it solved last
    fresh.timeLimit = None
    # The output flag comes first, or Gurobi would print each parameter that is set.
    fresh.solver_params = {"outputflag": int(solver.msg)} | _GUROBI_DEFAULTS | _parameters(solver)
    fresh.solver_params |= {
        "timelimit": min(request.deadline.remaining, GRB.INFINITY),
        "mipgap": request.gap.relative,
        "mipgapabs": request.gap.absolute,
    }
    try:
        request.problem.solve(fresh)
        model = request.problem.solverModel
        if not model.SolCount:
            return NO_SOLUTION_EXISTS if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD) else Report()
        dual_bound = -math.inf if model.Status == GRB.NUMERIC else getattr(model, "ObjBound", -math.inf)
        return Report(_values_of(request), dual_bound)
    finally:
        fresh.close()


def _ask_another(solver: Any, request: Request) -> Report:
    """Run any other PuLP solver, and report its solution alone."""
    solver = copy.copy(solver)
    if request.deadline.limited:
        solver.timeLimit = math.ceil(request.deadline.remaining)
    request.problem.solve(solver)
    has_solution = request.problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
    return Report(_values_of(request) if has_solution else None)


def _values_of(request: Request) -> Any:
    """Return the values of the variables, with 0 for one that the solver has not set."""
    return np.array([variable.varValue or 0.0 for variable in request.variables.values()])
