"""``cp-sat`` and ``cbc``: the models as written, with no warm start or reduction, as independent checks."""

from collections.abc import Callable

from covsched.problems import CoverageProblem, CutProblem, Problem
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Method
from covsched.solvers.printed import solve_each_size
from covsched.solvers.registry import KINDS

from .compact import compact_model
from .fallback import absorb, fallback, is_trivial
from .milp import Milp, Outcome
from .partition import partition_columns, partition_model

MAX_PARTITION_COLUMNS = 20_000

BackEnd = Callable[[Milp, Deadline, int], Outcome]


def _solve(problem: Problem, back_end: BackEnd, name: str, seed: int, deadline: Deadline) -> Answer:
    if isinstance(problem, CoverageProblem) and not problem.disjoint:
        return solve_each_size(problem, deadline, lambda one, time: _solve(one, back_end, name, seed, time))
    if is_trivial(problem):
        return fallback(problem).answer()
    if isinstance(problem, CutProblem) and partition_columns(problem) <= MAX_PARTITION_COLUMNS:
        model, proof = partition_model(problem), f"set-partition MILP on {name}"
    else:
        model, proof = compact_model(problem), f"compact MILP on {name}"
    spare = fallback(problem)
    best = Incumbent(problem, spare.groups)
    absorb(best, model, back_end(model.milp, deadline, seed), proof)
    if not best.proven:  # a finished solver's proof stands alone
        best.tighten(spare.bound, spare.proof or proof)
    return best.answer()


def cp_sat(problem: Problem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Solve the MILP with OR-Tools' CP-SAT."""
    from .cp_sat import solve_cp_sat

    return _solve(problem, solve_cp_sat, "CP-SAT", seed, deadline)


def cbc(problem: Problem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Solve the MILP with PuLP's CBC."""
    from .cbc import solve_cbc

    return _solve(problem, solve_cbc, "CBC", seed, deadline)


CP_SAT = Method("cp-sat", dict.fromkeys(KINDS, cp_sat), built_in=True)
CBC = Method("cbc", dict.fromkeys(KINDS, cbc), built_in=True)
