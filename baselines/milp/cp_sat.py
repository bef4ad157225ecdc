"""The CP-SAT back end, from OR-Tools.

CP-SAT works in exact integers and minimises. So the objective is negated and rounded to multiples of a unit
(see `IntegerObjective`), and the bound allows for that rounding.
"""

import math
import threading
import weakref
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import OPTIMALITY_GAP
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.gaps import NO_GAP, Gap
from covsched.solvers.value_steps import find_steps

from .model import NO_RESULT, Milp, MilpResult, deadline_checked, solver_threads
from .solver_import import importing

with importing("OR-Tools"):
    from ortools.sat.python import cp_model as cp_model  # other modules take it from here

#: Takes the best objective and its lower bound, in CP-SAT's units, and returns whether to stop.
_StoppingRule = Callable[[float, float], bool]

_OBJECTIVE_BITS = 50
_UNBOUNDED = 2**62
_SECONDS_TO_LOAD_A_NONZERO = 5e-6
_SECONDS_PER_DETERMINISTIC_UNIT = 4.0
# One worker makes the solution repeatable, and it then needs the full LP relaxation.
_PARAMETERS = {
    "num_workers": 1,
    "linearization_level": 2,
    "absolute_gap_limit": 0.0,
    "relative_gap_limit": 0.0,
    "catch_sigint_signal": False,
    "presolve_inclusion_work_limit": 0,  # that step of presolve is reported to give false optima
}
# Where the LP is already tight, these cost far more than the search that they would shorten.
TIGHT_PARAMETERS = {
    "add_lp_constraints_lazily": False,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "cut_level": 0,
    "symmetry_level": 0,
}
# A core is a set of objective terms that cannot all be attained. Core-guided search suits an optimum that
# loses few terms.
_CORE_PARAMETERS = {"optimize_with_core": True, "linearization_level": 0}


def solve_cp_sat(
    milp: Milp,
    deadline: Deadline,
    seed: int = 0,
    *,
    at_least: float = -math.inf,
    enough: float = math.inf,
    hint: Floats | None = None,
    by_cores: bool = False,
    gap: Gap = NO_GAP,
) -> MilpResult:
    """Solve the MILP with CP-SAT, and return its best solution and a valid upper bound.

    Args:
        milp: the model.
        deadline: when to stop.
        seed: CP-SAT's random seed.
        at_least: an objective cutoff. The bound then holds only for solutions of this value or more, and is
            -inf if there are none.
        enough: a known upper bound. A solution that attains it ends the search.
        hint: a warm start for the first columns.
        by_cores: use core-guided search in place of the LP relaxation.
        gap: the distance from the bound at which the search may end.
    """
    objective = IntegerObjective.of(milp)
    deadline.spend(milp.matrix.nnz * _SECONDS_TO_LOAD_A_NONZERO)
    try:
        model = cp_sat_model(milp, deadline)
    except TimeoutError:
        return NO_RESULT
    set_objective(model, objective.coefficients)
    if at_least > -math.inf:
        needed = (at_least - objective.allowance(at_least) - milp.offset) / objective.unit
        model.proto.objective.domain.extend([-_UNBOUNDED, -math.ceil(np.clip(needed, -(2.0**61), 2.0**61))])
    if hint is not None:
        add_hint(model, hint)
    parameters: Mapping[str, Any] = _CORE_PARAMETERS if by_cores else TIGHT_PARAMETERS if milp.tight else {}
    found, _ = search_model(model, objective, deadline, seed, enough, parameters, gap)
    if found.bound == -math.inf == at_least:
        raise RuntimeError("CP-SAT rejects a feasible model")
    return found


def add_hint(model: Any, first_columns: Floats) -> None:
    """Give the model a warm start for its first variables."""
    model.proto.solution_hint.vars.extend(range(len(first_columns)))
    model.proto.solution_hint.values.extend(first_columns.astype(np.int64).tolist())


def search_model(
    model: Any,
    objective: "IntegerObjective",
    deadline: Deadline,
    seed: int,
    enough: float,
    parameters: Mapping[str, Any],
    gap: Gap,
    constant: float = 0.0,
) -> tuple[MilpResult, bool]:
    """Solve a model whose objective is set. Return the result in the MILP's units, and whether it is final.

    The bound is -inf if the model is infeasible. A solution ends the search if it attains ``enough``, or
    comes within ``gap`` of that or of CP-SAT's bound. The gap is that of the objective plus ``constant``.
    """
    offset = objective.milp.offset
    attaining = enough * (1 - math.copysign(OPTIMALITY_GAP / 10, enough))

    def is_enough(cost: float, least: float) -> bool:
        value = offset - cost * objective.unit
        bound = min(enough, offset - least * objective.unit)
        return value >= attaining or (any(gap) and value + constant >= gap.target(bound + constant))

    settings = {"random_seed": seed % 2**31, "num_workers": solver_threads(deadline), **parameters}
    values, least = run_cp_sat(model, deadline, settings, is_enough)
    if values is None:
        return MilpResult(None, -least), False
    bound = offset - least * objective.unit
    cost = -float(objective.coefficients @ values[: len(objective.coefficients)])
    is_final = math.isclose(cost, least, rel_tol=OPTIMALITY_GAP) or is_enough(cost, least)
    return MilpResult(values, bound + objective.allowance(bound)), is_final


def run_cp_sat(
    model: Any, deadline: Deadline, parameters: Mapping[str, Any], is_enough: _StoppingRule | None = None
) -> tuple[Floats | None, float]:
    """Minimise, and return the best values found and a lower bound, which is inf if infeasible.

    The search stops once ``is_enough`` holds. ``parameters`` override the defaults.
    """
    solver = cp_model.CpSolver()
    settings = solver.parameters
    for name, value in {**_PARAMETERS, **parameters}.items():
        setattr(settings, name, value)
    if settings.num_workers > 1:  # two workers would otherwise leave out the full LP relaxation
        settings.extra_subsolvers.append("max_lp")
    settings.max_time_in_seconds = min(deadline.remaining, settings.max_time_in_seconds)
    settings.max_deterministic_time = min(
        deadline.deterministic_time_left / _SECONDS_PER_DETERMINISTIC_UNIT, settings.max_deterministic_time
    )
    stopper = _StopWhen(is_enough, solver) if is_enough else None
    status = _solve_in_thread(solver, model, stopper, deadline)
    if math.isfinite(deadline.deterministic_time_left):
        finished = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
        deadline.spend(solver.deterministic_time * _SECONDS_PER_DETERMINISTIC_UNIT if finished else math.inf)
    if status == cp_model.INFEASIBLE:
        return None, math.inf
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT rejects the model or its parameters: {solver.solution_info()}")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, -math.inf  # with no solution, the bound that CP-SAT reports may be unset
    return np.array(solver.response_proto.solution, np.float64), solver.best_objective_bound


class _StopWhen(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    """A callback that applies a stopping rule at each new solution and at each new bound."""

    def __init__(self, is_enough: _StoppingRule, solver: Any) -> None:
        super().__init__()
        self._is_enough = is_enough
        self._cost = math.inf
        self._solver = weakref.proxy(solver)  # a cycle would keep the solver's memory after the solve
        solver.best_bound_callback = self._on_bound

    def on_solution_callback(self) -> None:
        self._cost = self.objective_value
        self._on_bound(self.best_objective_bound)

    def _on_bound(self, least: float) -> None:
        if self._is_enough(self._cost, least):
            self._solver.stop_search()


class IntegerObjective(NamedTuple):
    """A MILP's objective, approximated by ``coefficients`` × ``unit`` with integer coefficients.

    An approximate coefficient is below the true one by at most the relative error ``drift``.
    """

    milp: Milp
    coefficients: Ints
    unit: float
    drift: float

    @classmethod
    def of(cls, milp: Milp) -> "IntegerObjective":
        """Return the objective in units of its common step, or else rounded up to about 50 bits in all."""
        magnitudes = np.abs(milp.objective)
        ranges = np.maximum(milp.upper, 1)
        total = max(float(magnitudes @ ranges), abs(milp.offset))
        steps = find_steps(magnitudes[magnitudes > 0])
        if steps.step and (total <= steps.step * 2.0**_OBJECTIVE_BITS or not magnitudes.any()):
            return cls(milp, np.rint(milp.objective / steps.step).astype(np.int64), steps.step, steps.drift)
        # Rounding would cost most in the column with the widest range, so the unit divides its coefficient.
        widest = float(magnitudes[np.argmax(ranges * (magnitudes > 0))])
        unit = math.ldexp(2 * math.frexp(widest)[0], math.frexp(total)[1] - _OBJECTIVE_BITS)
        return cls(milp, np.ceil(milp.objective / unit).astype(np.int64), unit, 0.0)

    def allowance(self, value: float) -> float:
        """Return what must be added to a bound of this value, to cover all rounding."""
        return self.milp.error(value) + self.drift * self.milp.magnitude(value)


def cp_sat_model(milp: Milp, deadline: Deadline = NO_DEADLINE, model_type: type = cp_model.CpModel) -> Any:
    """Return the MILP without its objective. Raises `TimeoutError` at the deadline."""
    model = model_type()
    variables = model.proto.variables
    for upper in deadline_checked(milp.upper.astype(np.int64).tolist(), deadline):
        variables.add().domain.extend((0, upper))
    add_constraints(model, milp.matrix.tocsr(), milp.constraint_lower, milp.constraint_upper, deadline)
    return model


def add_constraints(
    model: Any, matrix: sparse.csr_array, lower: Floats, upper: Floats, deadline: Deadline = NO_DEADLINE
) -> None:
    """Append linear constraints in integers. Raises `TimeoutError` at the deadline."""
    constraints = model.proto.constraints
    columns = matrix.indices.tolist()
    values = matrix.data.astype(np.int64).tolist()
    limits = np.clip((lower, upper), -_UNBOUNDED, _UNBOUNDED).astype(np.int64).T.tolist()
    for row, (start, end) in deadline_checked(enumerate(pairwise(matrix.indptr.tolist())), deadline):
        linear = constraints.add().linear
        linear.vars.extend(columns[start:end])
        linear.coeffs.extend(values[start:end])
        linear.domain.extend(limits[row])


def set_objective(model: Any, gains: Ints) -> None:
    """Make the model maximise these coefficients of its first variables, by minimising their negation."""
    model.clear_objective()
    model.proto.objective.vars.extend(range(len(gains)))
    model.proto.objective.coeffs.extend((-gains).tolist())


def _solve_in_thread(solver: Any, model: Any, callback: Any, deadline: Deadline) -> Any:
    """Run the solver in another thread, and return its status.

    That keeps the main thread free for Ctrl-C, and to enforce a deadline that presolve overruns.
    """
    statuses = []
    done = threading.Event()

    def work() -> None:
        try:
            statuses.append(solver.solve(model, callback))
        finally:
            done.set()

    threading.Thread(target=work, name="cp-sat").start()
    try:
        while not done.wait(0.02) and not deadline.overdue:
            if deadline.cancelled:
                solver.stop_search()
    finally:
        for _ in range(3):  # a stop that comes before the search has begun is lost
            if not done.is_set():
                solver.stop_search()
                done.wait(0.01)
    return statuses[0] if statuses else cp_model.UNKNOWN
