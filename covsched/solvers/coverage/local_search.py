"""``local-search`` for coverage: annealing over swaps, from any start, until it meets the bound."""

from covsched.problems import CoverageProblem
from covsched.solvers.annealing import Annealer
from covsched.solvers.coverage.first_incumbent import first_incumbent, sharpen
from covsched.solvers.coverage.lagrangian import Prices
from covsched.solvers.coverage.moves import CoverageMoves
from covsched.solvers.coverage.one_group import branch_on_users, has_equal_weights
from covsched.solvers.coverage.overlapping_groups import for_each_size
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start


class _Share:
    """The plan: each stage's share of the time that is left when it begins. Annealing gets the rest."""

    early_tree = 0.7  # for one group of unequal weights
    first_annealing = 0.2
    pooled_bound = 0.3
    late_tree = 0.5  # for one group of equal weights


@for_each_size
def search_coverage(
    problem: CoverageProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Improve ``start``, by default the better of ``greedy`` and ``gmc``. Never returns less than it."""
    best, prices = first_incumbent(problem, deadline)
    if start is not None:
        best.restart(start)
    improve_coverage(problem, best, prices, seed, deadline)
    return best.answer()


def improve_coverage(
    problem: CoverageProblem,
    best: Incumbent,
    prices: Prices,
    seed: int,
    deadline: Deadline,
    branching: float = 0.0,
) -> None:
    """``branching`` is the share of its full effort that the search for one group gets."""
    is_level = problem.n_groups == 1 and has_equal_weights(problem)
    if not is_level:
        branch_on_users(best, prices, deadline.share(_Share.early_tree), branching)
    if not best.proven and not deadline.passed:
        annealer = Annealer(best, CoverageMoves(problem), seed)
        annealer.run(10, deadline.share(_Share.first_annealing), max_work=2e7)
        prices = sharpen(best, prices, deadline.share(_Share.pooled_bound))
        if is_level and deadline.limited:
            branch_on_users(best, prices, deadline.share(_Share.late_tree), branching)
        annealer.finish(300, 4, deadline)
