"""The OR-Tools back end."""

import math
import threading
from typing import Any

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import OPTIMALITY_GAP
from covsched.solvers.deadline import Deadline
from covsched.solvers.value_steps import find_steps

from .model import Milp, MilpAnswer
from .solver_import import importing

with importing("OR-Tools"):
    from ortools.sat.python import cp_model

_COEFFICIENT_SUM = 2.0**50
_UNBOUNDED = 2**62
_SECONDS_TO_LOAD_A_NONZERO = 5e-6
_SECONDS_A_DETERMINISTIC_UNIT = 4.0
# One worker makes the answer repeatable, and it then needs the whole LP relaxation.
_PARAMETERS = {
    "num_workers": 1,
    "linearization_level": 2,
    "absolute_gap_limit": 0.0,
    "relative_gap_limit": 0.0,
    "catch_sigint_signal": False,
    "presolve_inclusion_work_limit": 0,  # that step of presolve is reported to give false optima
}
# Where the LP is already tight, these cost far more than the search that they would shorten.
_TIGHT_PARAMETERS = {
    "add_lp_constraints_lazily": False,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "cut_level": 0,
    "symmetry_level": 0,
}


def solve_cp_sat(
    milp: Milp,
    deadline: Deadline,
    seed: int = 0,
    *,
    at_least: float = -math.inf,
    enough: float = math.inf,
    hint: Floats | None = None,
) -> MilpAnswer:
    """Solve and bound the answers worth ``at_least`` or more. ``hint`` suggests the first columns.

    ``enough`` is a bound known from elsewhere. An answer that meets it ends the search.
    """
    coefficients, unit, drift = _whole_objective(milp)

    def allowance(value: float) -> float:
        return milp.error(value, 6) + drift * milp.magnitude(value)

    deadline.spend(milp.matrix.nnz * _SECONDS_TO_LOAD_A_NONZERO)
    model = _build(milp, coefficients, deadline)
    if model is None:
        return MilpAnswer(None, math.inf)
    if at_least > -math.inf:
        needed = (at_least - allowance(at_least) - milp.offset) / unit
        model.proto.objective.domain.extend([-_UNBOUNDED, -math.ceil(np.clip(needed, -(2.0**61), 2.0**61))])
    if hint is not None:
        model.proto.solution_hint.vars.extend(range(len(hint)))
        model.proto.solution_hint.values.extend(hint.astype(np.int64).tolist())

    solver = cp_model.CpSolver()
    settings = {**_PARAMETERS, "random_seed": seed % 2**31, "max_time_in_seconds": deadline.remaining}
    settings["max_deterministic_time"] = deadline.effort_left / _SECONDS_A_DETERMINISTIC_UNIT
    for name, value in (settings | (_TIGHT_PARAMETERS if milp.tight else {})).items():
        setattr(solver.parameters, name, value)
    stopper = (
        _StopAt((enough * (1 - OPTIMALITY_GAP / 10) - milp.offset) / unit) if enough < math.inf else None
    )
    status = _solve_in_thread(solver, model, stopper, deadline)
    if math.isfinite(deadline.effort_left):
        finished = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
        deadline.spend(solver.deterministic_time * _SECONDS_A_DETERMINISTIC_UNIT if finished else math.inf)
    if status == cp_model.INFEASIBLE and at_least > -math.inf:
        return MilpAnswer(None, -math.inf)
    if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
        raise RuntimeError(f"CP-SAT rejects a feasible model: {solver.solution_info()}")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return MilpAnswer(None, math.inf)  # with no solution, the bound that CP-SAT reports may be unset
    values = np.array(solver.response_proto.solution, np.float64)
    bound = milp.offset - solver.best_objective_bound * unit
    return MilpAnswer(values, bound + allowance(bound))


class _StopAt(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    def __init__(self, target: float) -> None:
        super().__init__()
        self._target = target

    def on_solution_callback(self) -> None:
        if -self.objective_value >= self._target:
            self.stop_search()


def _whole_objective(milp: Milp) -> tuple[Ints, float, float]:
    """Whole coefficients, their unit, and how far, relatively, they can lie below the original ones."""
    magnitudes = np.abs(milp.objective)
    if (steps := find_steps(magnitudes[magnitudes > 0])).step:
        return np.rint(milp.objective / steps.step).astype(np.int64), steps.step, steps.drift
    total = max(float(magnitudes @ np.maximum(milp.upper, 1)), milp.offset)
    return np.ceil(milp.objective / total * _COEFFICIENT_SUM).astype(np.int64), total / _COEFFICIENT_SUM, 0.0


def _build(milp: Milp, coefficients: Ints, deadline: Deadline) -> Any:
    model = cp_model.CpModel()
    proto = model.proto
    matrix = milp.matrix.tocsr()
    for column, upper in enumerate(milp.upper.astype(np.int64).tolist()):
        if column % 1024 == 0 and deadline.passed:
            return None
        proto.variables.add().domain.extend((0, upper))
    starts = matrix.indptr.tolist()
    columns = matrix.indices.tolist()
    values = matrix.data.astype(int).tolist()
    limits = np.clip((milp.row_lower, milp.row_upper), -_UNBOUNDED, _UNBOUNDED).astype(np.int64).T.tolist()
    for row, domain in enumerate(limits):
        if row % 1024 == 0 and deadline.passed:
            return None
        linear = proto.constraints.add().linear
        linear.vars.extend(columns[starts[row] : starts[row + 1]])
        linear.coeffs.extend(values[starts[row] : starts[row + 1]])
        linear.domain.extend(domain)
    proto.objective.vars.extend(range(len(coefficients)))
    proto.objective.coeffs.extend((-coefficients).tolist())
    return model


def _solve_in_thread(solver: Any, model: Any, callback: Any, deadline: Deadline) -> Any:
    """Keep the main thread free for Ctrl-C, and for a deadline that presolve overlooks."""
    statuses = []
    done = threading.Event()

    def work() -> None:
        try:
            statuses.append(solver.solve(model, callback))
        finally:
            done.set()

    threading.Thread(target=work, name="cp-sat").start()
    give_up = Deadline(deadline.remaining + 0.05 + 0.03 * deadline.seconds)
    try:
        while not done.wait(min(0.05, give_up.remaining)) and not give_up.passed:
            pass
    finally:
        for _ in range(3):  # a stop that comes before the search has begun is lost
            if not done.is_set():
                solver.stop_search()
                done.wait(0.01)
    return statuses[0] if statuses else cp_model.UNKNOWN
