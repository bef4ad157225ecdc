"""``exact`` for coverage: ever stronger relaxations, until one meets the best schedule."""

import math
from functools import partial

import numpy as np

from covsched.kernels.arrays import Floats, Ints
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
from covsched.solvers.value_steps import next_value

from ..enumeration.stage import search_or_enumerate
from ..milp.column_generation import branch, relax, whole_point
from ..milp.compact_stage import solve_compact
from .compact import CompactCoverage
from .dense_pricing import price_densely
from .enumeration import coverage_seconds, enumerate_coverage
from .seating import seat_users
from .sweep_pricing import price_groups
from .windows import Window, WindowModel, affordable_loss, open_window, surviving_entries, window_model


class _Share:
    """The plan: each stage's share of the time that is left when it begins, in their order."""

    early_tree = 0.8  # for one group of unequal weights
    first_annealing = 0.2
    pooled_bound = 0.3
    second_annealing = 0.2
    sweep_pricing = 0.3  # for many users with 0/1 weights
    annealing_after_sweep = 0.9
    short_refinement = 0.3  # for one group of equal weights
    late_tree = 0.5
    dense_pricing = 0.7
    refinement = 0.7
    last_annealing = 0.5  # twice. The compact model gets the rest, and annealing whatever that leaves

    # Within a refinement.
    listing_a_window = 0.5
    annealing_before_branching = 0.2
    annealing_after_a_clash = 0.3


_SMALL_PACKING_WORK = 4e6
_WINDOW_WORK = 6e8
_MAX_POOLED_ENTRIES = 200_000
_FIRST_BRANCHING_COLUMNS = 1000
_MANY_USERS = 150
_LISTABLE = 1_000_000  # groups
_DENSE = 0.5  # the share of the weights that are not 0
#: In nominal seconds.
_PRICING_EFFORT = 30.0
_SHORT_TRY = 0.05


@for_each_size
def exact_coverage(
    problem: CoverageProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    best, prices = first_incumbent(problem, deadline, start)
    if problem.n_groups == 1 and not has_equal_weights(problem):
        branch_on_users(best, prices, deadline.share(_Share.early_tree))
    if best.proven or deadline.passed:
        return best.answer()
    CompactCoverage(problem).refuse_if_hopeless(deadline)
    search_or_enumerate(
        best,
        partial(_search, problem, best, prices, seed),
        partial(enumerate_coverage, problem, best),
        coverage_seconds(problem),
        deadline,
    )
    return best.answer()


def _search(problem: CoverageProblem, best: Incumbent, prices: Prices, seed: int, deadline: Deadline) -> None:
    annealer = Annealer(best, CoverageMoves(problem), seed)
    annealer.run(15, deadline.share(_Share.first_annealing))
    prices = sharpen(best, prices, deadline.share(_Share.pooled_bound))
    annealer.run(60, deadline.share(_Share.second_annealing))
    is_large = len(problem.arrays.active) >= _MANY_USERS
    if (
        not best.proven
        and is_large
        and price_groups(problem, best, prices, deadline.share(_Share.sweep_pricing))
    ):
        # The bound is now close, so the answer is what lags.
        annealer.finish(3000, 3, deadline.share(_Share.annealing_after_sweep))
    if problem.n_groups == 1 and not best.proven and has_equal_weights(problem):
        # With equal weights the LP often settles one group at once, so it gets a short try before the tree.
        short_try = deadline.share(_Share.short_refinement).with_effort(_SHORT_TRY)
        _Refinement(problem, best, prices, annealer, seed, short_try).run()
        branch_on_users(best, prices, deadline.share(_Share.late_tree))
    # Windows suit signatures. Where most users meet on most beams there are none, and pricing goes first.
    is_dense = len(problem.arrays.rows.weights) > _DENSE * problem.n_users * problem.n_beams
    n_possible_groups = math.comb(
        problem.n_users, min(int(problem.arrays.seats[0]), 20, problem.n_users // 2)
    )
    if is_dense and n_possible_groups > _LISTABLE:
        price_densely(
            problem, best, prices, seed, deadline.share(_Share.dense_pricing).with_effort(_PRICING_EFFORT)
        )
    if not best.proven:
        _Refinement(problem, best, prices, annealer, seed, deadline.share(_Share.refinement)).run()
    if not best.proven:
        annealer.run(1000, deadline.share(_Share.last_annealing))
        annealer.use_up(deadline.share(_Share.last_annealing))
        solve_compact(CompactCoverage(problem), best, seed, deadline)
        annealer.use_up(deadline)


class _Refinement:
    """Solve a window relaxation and try to seat its users; where they clash, open a window."""

    def __init__(
        self,
        problem: CoverageProblem,
        best: Incumbent,
        prices: Prices,
        annealer: Annealer,
        seed: int,
        deadline: Deadline,
    ) -> None:
        self._problem = problem
        self._best = best
        self._prices = prices
        self._annealer = annealer
        self._seed = seed
        self._deadline = deadline

    @property
    def _at_least(self) -> float:
        return next_value(self._problem, self._best.value)

    @property
    def _gap(self) -> float:
        return affordable_loss(self._problem, self._prices, self._at_least)

    def run(self) -> None:
        everything = np.unique(self._problem.arrays.rows.columns)
        if self._problem.n_groups > 1 and (whole := self._open(everything, _SMALL_PACKING_WORK)):
            self._solve([whole], packing=True, patient=False)
        windows: list[Window] = []
        sweeps = 100
        while len(clashes := self._solve(windows, packing=False)):
            self._annealer.run(sweeps, self._deadline.share(_Share.annealing_after_a_clash))
            sweeps = min(2 * sweeps, 3000)
            if self._best.proven:
                return
            touched = [window.beams for window in windows if np.isin(window.beams, clashes).any()]
            merged = np.unique(np.concatenate([clashes, *touched]))
            if any(len(beams) == len(merged) for beams in touched):
                merged = self._widened(merged)
            grown = None if len(merged) == len(everything) else self._open(merged, _WINDOW_WORK)
            if grown is None:
                if whole := self._open(everything, _WINDOW_WORK):
                    self._solve([whole], packing=True)
                return
            windows = [window for window in windows if not np.isin(window.beams, merged).any()] + [grown]

    def _widened(self, beams: Ints) -> Ints:
        """With every beam of the users on these beams, or all beams if that adds none."""
        rows = self._problem.arrays.rows
        by_beam = self._problem.arrays.by_beam
        users = np.unique(by_beam.columns[by_beam.entries_of(beams)[0]])
        wider = np.unique(rows.columns[rows.entries_of(users)[0]])
        return wider if len(wider) > len(beams) else np.unique(rows.columns)

    def _open(self, beams: Ints, max_work: float) -> Window | None:
        return open_window(
            self._problem,
            beams,
            self._prices,
            self._gap,
            max_work,
            self._deadline.share(_Share.listing_a_window),
        )

    def _solve(self, windows: list[Window], packing: bool, patient: bool = True) -> Ints:
        """Tighten the bound and improve the schedule. Return the beams in a clash, if there is more to do.

        An impatient solve gives up after branching once, on the most promising columns.
        """
        best = self._best
        finished = np.zeros(0, np.int64)
        if best.proven:
            return finished
        proof = "set packing" if packing else "window relaxation" if windows else "pooled MILP"
        entries = surviving_entries(self._problem, self._prices, self._gap)
        if len(entries.weights) > _MAX_POOLED_ENTRIES or self._deadline.passed:
            return finished
        model = window_model(self._problem, entries, windows)
        relaxation = relax(model.milp, np.arange(model.firsts[0]), self._deadline)
        if relaxation is None:
            return finished
        best.tighten_better(relaxation.bound, proof)
        values = whole_point(model.milp, relaxation)
        if values is None and packing and not best.proven:
            self._annealer.run(100, self._deadline.share(_Share.annealing_before_branching))
        columns = int(model.firsts[0]) + _FIRST_BRANCHING_COLUMNS
        while not best.proven and not self._deadline.passed:
            before = best.value
            branching = values is None
            if values is None:
                values, bound = branch(
                    model.milp, relaxation, self._at_least, columns, self._deadline, self._seed, best.bound
                )
                best.tighten_better(bound, proof)
                if values is None and (not patient or columns >= len(model.milp.objective)):
                    break
                columns *= 4
            if values is not None and len(clashes := self._realise(model, values, packing)):
                return clashes
            if branching and values is not None and best.value == before:
                break  # better only by the solver's rounding, so it would come back for ever
            values = None
        return finished

    def _realise(self, model: WindowModel, values: Floats, packing: bool) -> Ints:
        if packing:
            self._best.offer(model.packed_groups(values))
            return np.zeros(0, np.int64)
        groups, clashes = seat_users(model, values, self._seed, self._deadline)
        self._best.offer(groups)
        return clashes
