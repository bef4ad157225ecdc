"""The methods ``auto`` and ``local-search`` for coverage: short searches that end with a finite bound."""

from covsched.problems import CoverageProblem
from covsched.solvers.coverage.greedy import greedy_coverage
from covsched.solvers.coverage.lagrangian import improve_duals, quick_duals
from covsched.solvers.coverage.overlapping_groups import for_each_size
from covsched.solvers.coverage.pipage import GUARANTEE, pipage
from covsched.solvers.coverage.search import CoverageSearch
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start
from covsched.solvers.stages import Stage, annealing

_STAGES = (
    Stage("tree for one group", CoverageSearch.branch, CoverageSearch.is_one_unequal_group),
    annealing(10, max_work=2e7),
    Stage("pooled bound", CoverageSearch.tighten_pooled_bound),
    Stage(
        "tree for one group",
        CoverageSearch.branch,
        lambda search: search.has_time_limit and search.is_one_equal_group(),
    ),
    Stage("annealing", lambda search, deadline: search.annealer.finish(300, 4, deadline)),
)


@for_each_size
def search_coverage(
    problem: CoverageProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Improve a solution by simulated annealing, and return it with the pooled bound.

    The search begins from ``start``, by default the better of ``greedy`` and ``gmc``, and never returns less.
    """
    search = CoverageSearch(problem, None, seed, deadline)
    search.tree_time_share = 0.0
    if start is not None:
        search.incumbent.restart(start)
    search.run(_STAGES, deadline)
    return search.incumbent.answer()


@for_each_size
def auto_coverage(
    problem: CoverageProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Run annealing, the pooled bound and, for a single group, a limited branch and bound.

    The result is at least as good as ``start``, ``greedy`` and ``gmc``, and reaches 1 - 1/e of the optimum.
    """
    search = CoverageSearch(problem, start, seed, deadline)
    search.tree_time_share = 1.0 if deadline.limited else 0.1
    search.run(_STAGES, deadline)
    incumbent = search.incumbent
    if problem.n_groups > 1:  # on one group, greedy has the guarantee itself
        _secure_guarantee(problem, incumbent)
    return incumbent.answer()


def _secure_guarantee(problem: CoverageProblem, incumbent: Incumbent) -> None:
    """Make the incumbent provably worth 1 - 1/e of the optimum, even past the time limit.

    The gap usually proves the factor already. If it does not, a few subgradient steps lower the bound, and
    only if those fail too is the pooled LP solved and rounded.
    """
    if incumbent.value < GUARANTEE * incumbent.bound:
        incumbent.offer(greedy_coverage(problem, fill=False))
        incumbent.tighten(
            improve_duals(problem, quick_duals(problem), incumbent.value, 30).bound, "pooled bound"
        )
    if incumbent.value < GUARANTEE * incumbent.bound:
        rounded = pipage(problem)
        incumbent.offer(problem.check(rounded.groups))
        incumbent.tighten(rounded.bound, "pooled bound")
