"""Running the PuLP solver that the user chose, and what may be believed of its answer.

PuLP's status reads "Optimal" after a time limit or within a gap, and it reports no bound. So a bound comes
only from CBC's own log, or from the solver's own model under HiGHS and Gurobi. Any other gives answers alone.
"""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.solvers.deadline import Deadline

from ..milp.cbc import Launch, Report, ask_cbc
from ..milp.solver_import import importing

with importing("PuLP"):
    import pulp

#: CBC's options under which "optimal" still means what it says. ``gapRel`` is allowed for apart.
_HARMLESS = {"threads", "maxNodes", "strong", "timeMode", "presolve", "logPath", "warmStart", "gapRel"}
#: With cuts the LP is soon whole, and the feasibility pump would take most of the time.
_CUTS = "cuts ifmove probing off feasibilityPump off"
_NO_GAP = 1e-12  # PuLP's Gurobi would take 0 for the default of 1e-4


def chosen_solver(options: Mapping[str, Any]) -> Any:
    """``solver``, or else the bundled CBC with the other options as the keywords of PuLP's ``COIN_CMD``."""
    if "solver" not in options:
        try:
            return pulp.COIN_CMD(**{"path": Launch().program, "msg": False, **options})
        except TypeError as error:
            raise InputError(f"the options must be keywords of PuLP's COIN_CMD, or solver: {error}") from None
    solver = options["solver"]
    if len(options) > 1 or not isinstance(solver, pulp.LpSolver):
        raise InputError("solver must be a PuLP solver with its own options, such as pulp.HiGHS(msg=False)")
    if not solver.available():
        raise InputError(f"PuLP's solver {solver.name} is not available on this machine")
    return solver


def name_of(solver: Any) -> str:
    return "CBC" if isinstance(solver, pulp.COIN_CMD) else str(solver.name)


def ask(
    solver: Any, problem: Any, variables: list[Any], deadline: Deadline, seed: int, may_cut: bool
) -> Report:
    """``problem`` is a minimisation that is ours to change. ``solver`` stays as it is.

    ``may_cut`` allows CBC its cutting planes, which budgets need. On near ties they can cut off the optimum.
    """
    if solver.timeLimit is not None and solver.timeLimit < deadline.remaining:
        deadline = Deadline(solver.timeLimit)
    if isinstance(solver, pulp.COIN_CMD):
        return _ask_cbc(solver, problem, variables, deadline, seed, may_cut)
    solver = copy.copy(solver)
    solver.optionsDict = (
        {"gapRel": _NO_GAP, **solver.optionsDict} if isinstance(solver, pulp.GUROBI) else solver.optionsDict
    )
    if isinstance(solver, pulp.HiGHS) and solver.gapRel is None:
        solver.gapRel = 0.0
    if deadline.limited:
        solver.timeLimit = (
            deadline.remaining if isinstance(solver, pulp.HiGHS) else math.ceil(deadline.remaining)
        )
    problem.solve(solver)
    values = np.array([variable.varValue or 0.0 for variable in variables])
    has_answer = problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
    is_infeasible = problem.status == pulp.LpStatusInfeasible and not deadline.passed
    least_cost = _own_bound(solver, problem) if has_answer and solver.mip else -math.inf
    return Report(values if has_answer else None, False, is_infeasible, least_cost)


def _own_bound(solver: Any, problem: Any) -> float:
    if isinstance(solver, pulp.HiGHS):
        return float(problem.solverModel.getInfo().mip_dual_bound)
    if isinstance(solver, pulp.GUROBI):
        return float(getattr(problem.solverModel, "ObjBound", -math.inf))
    return -math.inf


def _ask_cbc(
    solver: Any, problem: Any, variables: list[Any], deadline: Deadline, seed: int, may_cut: bool
) -> Report:
    given = {name: value for name, value in solver.optionsDict.items() if value}
    options = " ".join([_CUTS if may_cut else "", *solver.getOptions(), *solver.options]).split()
    options += [word for name in ("cuts", "presolve") if name in given for word in (name, "on")]
    report = ask_cbc(problem, variables, deadline, seed, Launch(solver.path, options, bool(solver.msg)))
    if solver.options or not given.keys() <= _HARMLESS:
        return Report(report.values, is_infeasible=report.is_infeasible and not solver.options)
    if report.is_finished and "gapRel" in given and report.values is not None:
        costs = [problem.objective.get(variable, 0.0) for variable in variables]
        reached = float(report.values @ costs)
        least_cost = reached / (1 - given["gapRel"]) if given["gapRel"] < 1 else -math.inf
        return Report(report.values, least_cost=least_cost)
    return report
