"""Running the PuLP solver that the user chose, and what may be believed of its answer.

PuLP's status can read "Optimal" after a time limit, or "Not Solved" beside a good answer, and it reports no
bound. So we read CBC's own log, and the solver's own model under HiGHS and Gurobi. Any other solver gives
answers alone. Each option is honoured or refused, and an absolute gap is in the units of the problem.
"""

import copy
import math
import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np

from covsched.errors import InputError
from covsched.solvers.deadline import Deadline
from covsched.solvers.linear import run_highs

from ..milp.cbc import BUNDLED_CBC, Report, ask_cbc, pulp

#: With cuts the LP is soon whole, and the feasibility pump would take most of the time.
_CUTS = "cuts ifmove probing off feasibilityPump off"
#: The options of HiGHS and Gurobi that name a value of the objective, which we scale and negate.
_TARGETS = re.compile("objectivebound|objectivetarget|cutoff|bestobjstop|bestbdstop")
#: Those that change what the solver can resolve.
_TOLERANCES = re.compile(".*tol.*|.*matrixvalue|infinite.*|solverelaxation")
_GUROBI_DEFAULTS = {"mipgap": 0.0, "intfeastol": 1e-7, "optimalitytol": 1e-7}


class Request(NamedTuple):
    """A minimisation that is ours to change, with its variables in order.

    Attributes:
        may_cut: allows CBC its cutting planes, which budgets need. On near ties they can cut off the optimum.
        cost_of_one: what a value of 1, in the user's units, comes to in the objective.
    """

    problem: Any
    variables: Collection[Any]
    deadline: Deadline
    seed: int
    may_cut: bool
    cost_of_one: float


def chosen_solver(options: Mapping[str, Any]) -> Any:
    """``solver``, or else the bundled CBC with the other options as the keywords of PuLP's ``COIN_CMD``."""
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
    """The solver's own options under HiGHS and Gurobi, in lower case and with no underscores."""
    given = solver.optionsDict if isinstance(solver, pulp.HiGHS) else getattr(solver, "solver_params", {})
    return {name.lower().replace("_", ""): value for name, value in given.items()}


def name_of(solver: Any) -> str:
    return "CBC" if isinstance(solver, pulp.COIN_CMD) else str(solver.name)


def ask(solver: Any, request: Request) -> Report:
    """``solver`` stays as it is. The shortest of all time limits counts."""
    parameters = _parameters(solver)
    own_limits = [limit for limit in (solver.timeLimit, parameters.get("timelimit")) if limit is not None]
    if own_limits and min(own_limits) < request.deadline.remaining:
        request = request._replace(deadline=Deadline(min(own_limits)))
    if isinstance(solver, pulp.COIN_CMD):
        return _ask_cbc(solver, request)
    if isinstance(solver, pulp.HiGHS):
        report = _ask_highs(solver, request)
    elif isinstance(solver, pulp.GUROBI):
        report = _ask_gurobi(solver, request)
    else:
        report = _ask_another(solver, request)
    return Report(report.values) if any(map(_TOLERANCES.fullmatch, parameters)) else report


def _ask_cbc(solver: Any, request: Request) -> Report:
    given = solver.optionsDict
    absolute_gap = given.get("gapAbs", 0.0) * request.cost_of_one
    relative_gap = given.get("gapRel", 0.0)
    words = [_CUTS if request.may_cut else "", *solver.getOptions(), f"allowableGap {absolute_gap}"]
    words += [f"{name} {'on' if given[name] else 'off'}" for name in ("cuts", "presolve") if name in given]
    options = " ".join([*words, *solver.options])
    report = ask_cbc(request.problem, request.variables, request.deadline, request.seed, solver, options)
    if solver.options or given.get("cuts"):  # under which its verdicts may mean anything
        return Report(report.values)
    if report.is_finished and (absolute_gap or relative_gap) and report.values is not None:
        reached = report.least_cost
        within_the_ratio = (
            reached - abs(reached) * relative_gap / (1 - relative_gap) if relative_gap < 1 else -math.inf
        )
        return Report(report.values, least_cost=min(within_the_ratio, reached - absolute_gap))
    return report


def _ask_highs(solver: Any, request: Request) -> Report:
    problem = request.problem
    solver.createAndConfigureSolver(problem)
    highs = problem.solverModel
    given = solver.optionsDict
    highs.setOptionValue("time_limit", request.deadline.remaining)
    highs.setOptionValue("mip_rel_gap", float(given.get("mip_rel_gap", solver.gapRel or 0.0)))
    if gap := given.get("mip_abs_gap", solver.gapAbs):
        highs.setOptionValue("mip_abs_gap", gap * request.cost_of_one)
    solver.buildSolverModel(problem)
    run_highs(highs)

    info = highs.getInfo()
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Report(is_infeasible=highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible)
    found = highs.getSolution().col_value
    values = [found[each.index] if hasattr(each, "index") else 0.0 for each in request.variables]
    return Report(np.array(values), least_cost=info.mip_dual_bound)


def _ask_gurobi(solver: Any, request: Request) -> Report:
    from gurobipy import GRB

    fresh = copy.copy(solver)
    fresh.init_gurobi = False  # or it would add our rows to the model that it solved last
    fresh.timeLimit = None
    # Its output comes first, or Gurobi would print each parameter that is set.
    fresh.solver_params = {"outputflag": int(solver.msg)} | _GUROBI_DEFAULTS | _parameters(solver)
    fresh.solver_params["timelimit"] = min(request.deadline.remaining, GRB.INFINITY)
    if "mipgapabs" in fresh.solver_params:
        fresh.solver_params["mipgapabs"] *= request.cost_of_one
    try:
        request.problem.solve(fresh)
        model = request.problem.solverModel
        if not model.SolCount:
            return Report(is_infeasible=model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD))
        least_cost = -math.inf if model.Status == GRB.NUMERIC else getattr(model, "ObjBound", -math.inf)
        return Report(_values_of(request), least_cost=least_cost)
    finally:
        fresh.close()


def _ask_another(solver: Any, request: Request) -> Report:
    solver = copy.copy(solver)
    if request.deadline.limited:
        solver.timeLimit = math.ceil(request.deadline.remaining)
    request.problem.solve(solver)
    has_answer = request.problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
    return Report(_values_of(request) if has_answer else None)


def _values_of(request: Request) -> Any:
    return np.array([variable.varValue or 0.0 for variable in request.variables])
