"""The registry entry of the cut: its heuristics, its bound, and how its solutions are reported."""

from covsched.problems import CutProblem
from covsched.solvers.cut.auto import auto_cut, matching, search_cut
from covsched.solvers.cut.bounds import cut_bound
from covsched.solvers.cut.greedy import greedy_cut, place_the_rest
from covsched.solvers.cut.search import CutSearch
from covsched.solvers.deadline import NO_DEADLINE
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.kind import SolverKind, toy_weights
from covsched.solvers.stages import Stage

_BOUNDS = (
    Stage("elimination", CutSearch.eliminate_if_quick),
    Stage("semidefinite bound", CutSearch.relax, deterministic_limit=2.0),
)


def _bound(problem: CutProblem) -> float:
    """Return the bound for `upper_bound`: the least of the quick bound, elimination and the relaxation."""
    incumbent = Incumbent(problem, greedy_cut(problem))
    incumbent.tighten(*cut_bound(problem))
    CutSearch(problem, incumbent, 0, NO_DEADLINE).run(_BOUNDS, NO_DEADLINE)
    return incumbent.bound


CUT = SolverKind(
    methods={"greedy": greedy_cut, "matching": matching, "local-search": search_cut, "auto": auto_cut},
    compared=("greedy", "matching", "local-search", "auto"),
    bound=_bound,
    toy=lambda _: CutProblem(toy_weights() + toy_weights().T, 2),
    uncut=lambda problem, groups: None if problem.has_negative_weights else problem.arrays.uncut(groups),
    takes_factor=True,
    complete=place_the_rest,
    tie_break=lambda problem, groups: -problem.arrays.uncut(groups),
)
