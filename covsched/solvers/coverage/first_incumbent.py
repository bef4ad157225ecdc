"""The starting point that the stronger coverage methods share."""

from covsched.problems import CoverageProblem
from covsched.solvers.coverage.gmc import gmc
from covsched.solvers.coverage.greedy import greedy_coverage
from covsched.solvers.coverage.lagrangian import Prices, at_prices, improve_prices, quick_prices
from covsched.solvers.coverage.pooled import solve_pooled
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Start

_SHARE_FOR_THE_LP = 0.7  # of the time. If that fails, subgradient steps get the rest
_LP_ENTRIES = 5_000
_SUBGRADIENT_WORK = 200_000_000


def first_incumbent(
    problem: CoverageProblem, deadline: Deadline, start: Start = None
) -> tuple[Incumbent, Prices]:
    """The best of the paper's two algorithms and any start, with the quick bound."""
    best = Incumbent(problem, greedy_coverage(problem))
    prices = quick_prices(problem, deadline)
    best.tighten(prices.bound, "pooled bound")
    if best.value < best.bound:
        best.offer(gmc(problem))
    if start is not None:
        best.offer(start)
    return best, prices


def sharpen(best: Incumbent, prices: Prices, deadline: Deadline) -> Prices:
    """Lower the bound to the pooled LP's, or close to it where that LP would be slow."""
    problem = best.problem
    assert isinstance(problem, CoverageProblem)
    if best.proven or deadline.passed:
        return prices
    entries = len(problem.arrays.rows.weights)
    if entries <= _LP_ENTRIES and (pooled := solve_pooled(problem, deadline.share(_SHARE_FOR_THE_LP))):
        best.tighten(pooled.bound, "pooled bound")
        if len(pooled.sizes) == 1:
            return at_prices(problem, pooled.prices[0])
    steps = min(2000, _SUBGRADIENT_WORK // entries + 20)
    prices = improve_prices(problem, prices, best.value, steps, deadline)
    best.tighten(prices.bound, "pooled bound")
    return prices
