"""The cut, as the solvers know it."""

from covsched.problems import CutProblem
from covsched.solvers.cut.auto import auto_cut
from covsched.solvers.cut.bounds import cut_bound
from covsched.solvers.cut.greedy import greedy_cut, place_the_rest
from covsched.solvers.cut.local_search import search_cut
from covsched.solvers.cut.matching import matching
from covsched.solvers.cut.signed_semidefinite import signed_bound
from covsched.solvers.deadline import NO_DEADLINE
from covsched.solvers.kind import SolverKind, toy_weights

_EFFORT_FOR_SIGNS = 2.0  # nominal seconds


def _bound(problem: CutProblem) -> float:
    quick_bound, _ = cut_bound(problem)
    return min(quick_bound, signed_bound(problem, NO_DEADLINE.with_effort(_EFFORT_FOR_SIGNS)))


CUT = SolverKind(
    methods={"greedy": greedy_cut, "matching": matching, "local-search": search_cut, "auto": auto_cut},
    compared=("greedy", "matching", "local-search", "auto"),
    bound=_bound,
    toy=lambda _: CutProblem(toy_weights() + toy_weights().T, 2),
    uncut=lambda problem, groups: problem.arrays.uncut(groups),
    takes_factor=True,
    complete=place_the_rest,
    tie_break=lambda problem, groups: -problem.arrays.uncut(groups),
)
