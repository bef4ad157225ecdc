"""``auto``: a short search that always ends with a finite bound and a guarantee."""

from covsched.problems import CoverageProblem, CutProblem
from covsched.solvers.annealing import Annealer
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.greedy import greedy_coverage, greedy_cut
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.lagrangian import improve_prices, quick_prices
from covsched.solvers.local_search import improve_coverage
from covsched.solvers.matching import matched_start
from covsched.solvers.method import Answer, Method
from covsched.solvers.pipage import GUARANTEE, pipage
from covsched.solvers.printed import solve_each_size


def auto_coverage(problem: CoverageProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
    """At least ``greedy``, ``gmc`` and 1 - 1/e of the optimum."""
    if not problem.disjoint:
        return solve_each_size(
            problem, deadline, lambda one, time: auto_coverage(one, seed=seed, deadline=time)
        )
    best = improve_coverage(problem, None, seed, deadline)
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


def auto_cut(problem: CutProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
    """At least ``greedy`` with the same seed, and 1 - 1/τ of the total weight."""
    best = matched_start(problem, deadline)
    best.offer(greedy_cut(problem, seed=seed))
    if not best.proven and not deadline.passed:
        Annealer(best, seed).finish(500, 8, deadline)
    return best.answer()


METHOD = Method("auto", {"coverage": auto_coverage, "cut": auto_cut}, built_in=True)
