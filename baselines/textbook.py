"""``cp-sat`` and ``cbc``: the models as written, with no warm start or reduction, as independent checks."""

from collections.abc import Callable

from covsched.problems import CoverageProblem, CutProblem, LinearProblem
from covsched.solvers.coverage.overlapping_groups import solve_each_size
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Method

from .cut.partition import partition_columns, partition_model
from .greedy_incumbent import absorb, greedy_incumbent, is_trivial
from .milp.compact import compact_model
from .milp.model import Milp, MilpAnswer

MAX_PARTITION_COLUMNS = 20_000

BackEnd = Callable[[Milp, Deadline, int], MilpAnswer]


def _solve(problem: LinearProblem, back_end: BackEnd, name: str, seed: int, deadline: Deadline) -> Answer:
    if isinstance(problem, CoverageProblem) and not problem.disjoint:
        return solve_each_size(problem, deadline, lambda one, time: _solve(one, back_end, name, seed, time))
    if is_trivial(problem):
        return greedy_incumbent(problem).answer()
    if isinstance(problem, CutProblem) and partition_columns(problem) <= MAX_PARTITION_COLUMNS:
        model, proof = partition_model(problem), f"set-partition MILP on {name}"
    else:
        model, proof = compact_model(problem), f"compact MILP on {name}"
    spare = greedy_incumbent(problem)
    best = Incumbent(problem, spare.groups)
    absorb(best, model, back_end(model.milp, deadline, seed), proof)
    if not best.proven:  # a finished solver's proof stands alone
        best.tighten(spare.bound, spare.proof or proof)
    return best.answer()


def cp_sat(problem: LinearProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Solve the MILP with OR-Tools' CP-SAT."""
    from .milp.cp_sat import solve_cp_sat

    return _solve(problem, solve_cp_sat, "CP-SAT", seed, deadline)


def cbc(problem: LinearProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Solve the MILP with PuLP's CBC."""
    from .milp.cbc import solve_cbc

    return _solve(problem, solve_cbc, "CBC", seed, deadline)


CP_SAT = Method("cp-sat", dict.fromkeys(("coverage", "cut"), cp_sat), built_in=True)
CBC = Method("cbc", dict.fromkeys(("coverage", "cut"), cbc), built_in=True)
