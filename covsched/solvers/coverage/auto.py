"""``auto`` for coverage: a short search that always ends with a finite bound and a guarantee."""

from covsched.problems import CoverageProblem
from covsched.solvers.coverage.first_incumbent import first_incumbent
from covsched.solvers.coverage.greedy import greedy_coverage
from covsched.solvers.coverage.lagrangian import improve_prices, quick_prices
from covsched.solvers.coverage.local_search import improve_coverage
from covsched.solvers.coverage.overlapping_groups import for_each_size
from covsched.solvers.coverage.pipage import GUARANTEE, pipage
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start


@for_each_size
def auto_coverage(
    problem: CoverageProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """At least ``start``, ``greedy``, ``gmc`` and 1 - 1/e of the optimum."""
    best, prices = first_incumbent(problem, deadline, start)
    improve_coverage(problem, best, prices, seed, deadline, branching=1.0 if deadline.limited else 0.1)
    if problem.n_groups > 1:  # on one group, greedy has the guarantee itself
        _secure_guarantee(problem, best)
    return best.answer()


def _secure_guarantee(problem: CoverageProblem, best: Incumbent) -> None:
    """Certify the factor by the gap, in the cheapest way that works. This outranks the time limit."""
    if best.value < GUARANTEE * best.bound:
        best.offer(greedy_coverage(problem, fill=False))
        best.tighten(improve_prices(problem, quick_prices(problem), best.value, 30).bound, "pooled bound")
    if best.value < GUARANTEE * best.bound:
        rounded = pipage(problem)
        best.offer(problem.check(rounded.groups))
        best.tighten(rounded.bound, "pooled bound")
