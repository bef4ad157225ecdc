"""The methods ``matching``, ``auto`` and ``local-search`` for the cut. Each returns a finite bound."""

from covsched.problems import CutProblem
from covsched.solvers.cut.bounds import cut_bound
from covsched.solvers.cut.greedy import greedy_cut
from covsched.solvers.cut.matching import match_cells
from covsched.solvers.cut.search import CutSearch, matched
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start
from covsched.solvers.stages import Stage


def _anneal(search: CutSearch, deadline: Deadline) -> None:
    """Anneal from the incumbent, with more sweeps on a graph where neighbours may swap."""
    if search.can_anneal(deadline):
        search.annealer.finish(2500 if search.moves.swaps_neighbours else 500, 8, deadline)


_STAGES = (
    Stage("elimination", CutSearch.eliminate_if_quick, CutSearch.is_reducible),
    # With no time limit, auto must be quick enough for every drop of a study.
    Stage("semidefinite bound", CutSearch.relax, lambda search: search.has_time_limit),
    Stage("annealing", _anneal),
)


def matching(problem: CutProblem, *, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Place each cell by the cheapest assignment against those already placed. Deterministic.

    The cells are then matched again, in turn, while that helps. The first pass alone carries the
    guarantee, and it always finishes; docs/reference/proofs.md has the proof. Two cells are solved exactly.
    """
    incumbent = Incumbent(problem, match_cells(problem, deadline.share()))
    incumbent.tighten(*cut_bound(problem, deadline.share()))
    return incumbent.answer()


def auto_cut(
    problem: CutProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Run the default method: matching, a quick elimination where possible, and then annealing.

    The cut is at least that of ``start``, that of ``greedy`` with the same seed, and, if no weight is
    negative, 1 - 1/τ of the total weight.
    """
    search = matched(problem, seed, deadline)
    search.incumbent.offer(greedy_cut(problem, seed=seed))
    if start is not None:
        search.incumbent.offer(start)
    search.run(_STAGES, deadline)
    return search.incumbent.answer()


def search_cut(
    problem: CutProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Anneal from ``start``, or else from the solution of ``matching``, and return one that is no worse."""
    search = matched(problem, seed, deadline)
    if start is not None:
        search.incumbent.restart(start)
    if not search.incumbent.proven and search.can_anneal(deadline):
        search.annealer.finish(70, 14, deadline)
    return search.incumbent.answer()
