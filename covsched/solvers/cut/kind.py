"""The cut, as the solvers know it."""

from covsched.problems import CutProblem
from covsched.solvers.cut.auto import auto_cut
from covsched.solvers.cut.bounds import cut_bound
from covsched.solvers.cut.elimination import eliminate_if_quick
from covsched.solvers.cut.greedy import greedy_cut, place_the_rest
from covsched.solvers.cut.local_search import search_cut
from covsched.solvers.cut.matching import matching
from covsched.solvers.cut.signed_semidefinite import SIGNED, signed_bound
from covsched.solvers.deadline import NO_DEADLINE
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.kind import SolverKind, toy_weights

_EFFORT_FOR_SIGNS = 2.0  # nominal seconds


def _bound(problem: CutProblem) -> float:
    best = Incumbent(problem, greedy_cut(problem))
    best.tighten(*cut_bound(problem))
    if not best.proven:
        eliminate_if_quick(best, problem, NO_DEADLINE)
    if not best.proven:
        best.tighten(signed_bound(problem, NO_DEADLINE.with_effort(_EFFORT_FOR_SIGNS)), SIGNED)
    return best.bound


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
