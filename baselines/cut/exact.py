"""``exact`` for the cut: matching and its bounds, reductions and elimination, then a search for a proof."""

import math
from functools import cached_property, partial

import numpy as np

from covsched.errors import TooLargeError
from covsched.kernels.arrays import Ints
from covsched.problems import OPTIMALITY_GAP, CutProblem, Groups
from covsched.problems.groups import groups_of
from covsched.problems.solution import UNCUT_GAP, uncut_at_least
from covsched.solvers.annealing import MAX_WORK
from covsched.solvers.cut.elimination import eliminate
from covsched.solvers.cut.search import CutSearch
from covsched.solvers.cut.semidefinite.tree import MAX_GROUPS, MAX_NODES, can_relax
from covsched.solvers.deadline import MOST, NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start
from covsched.solvers.rounding import solve_normalised, sum_of_bounds
from covsched.solvers.stages import ANNEALING_TO_THE_END, Fallback, Stage, annealing

from ..milp.compact_stage import MAX_NONZEROS, solve_compact
from ..partition.branch_and_price import solve_partition
from .cliques import clique_bound, find_cliques
from .compact import CompactCut
from .enumeration import cut_seconds, enumerate_cut
from .pricing import CutPricer, can_price
from .reduction import find_parts, solve_by_parts
from .russian_dolls import search_dolls

_MANY_CELLS = 8
#: The nodes of a graph on which branch and cut may go first.
_TREE_SIZES = range(21, 201)
#: The most nodes on which Russian doll search is tried for its speed.
_DOLL_NODES = 32
_DENSE = 0.3  # of all pairs
_NEARLY_COMPLETE = 0.6
_SPARSE_CELLS = 20
_SPARSE_DEGREE = 8
_MOST_UNCUT_EDGES_FOR_CORES = 100
#: Past this many nodes, no stage can bring a bound unless it has about this time for each.
_MANY_NODES = 2000
_SECONDS_A_NODE = 5e-4
_ORDERS_TRIED = 8
_LONGEST_ELIMINATION = 120.0  # nominal seconds
#: An elimination's cost is certain, so a search that might be quicker gets only this share of it.
_PATIENCE = 0.15


class _Exact(CutSearch):
    quick = 0.3

    def __init__(self, problem: CutProblem, start: Start, seed: int, deadline: Deadline) -> None:
        super().__init__(problem, Incumbent(problem, None), seed, deadline)
        self._start = start
        self._deadline = deadline

    @cached_property
    def compact(self) -> CompactCut:
        return CompactCut(self.problem)

    @cached_property
    def parts(self) -> list[Ints]:
        return find_parts(self.peeling, self._deadline)

    # When a stage applies

    def is_vast(self) -> bool:
        return self.is_reducible() and len(self.peeling.core) > max(
            _MANY_NODES, self._deadline.remaining / _SECONDS_A_NODE
        )

    def has_parts(self) -> bool:
        return self.is_reducible() and len(self.parts[0]) < self.problem.n_nodes

    def has_small_cells(self) -> bool:
        """Among many of those, pricing meets countless tied columns, but the compact model may do well."""
        is_suited = self._is_sparse() or self.problem.cells is None
        return (
            self.problem.arrays.n_cells > _SPARSE_CELLS
            and self.compact.nonzeros <= MAX_NONZEROS
            and is_suited
        )

    def suits_the_compact_model(self) -> bool:
        return self.has_small_cells() and (self._is_sparse() or self.suits_cores())

    def suits_cores(self) -> bool:
        n_uncut = np.count_nonzero(~self.problem.arrays.is_cut(self.incumbent.groups))
        return self.has_small_cells() and bool(n_uncut <= _MOST_UNCUT_EDGES_FOR_CORES)

    def may_search_cores_long(self) -> bool:
        return self.suits_cores() and not (self.problem.n_groups == 2 and self._is_for_the_tree())

    def suits_the_tree(self) -> bool:
        """On a sparse graph the compact model gets its try first."""
        problem = self.problem
        if problem.n_groups > MAX_GROUPS:  # so many can cut nearly every positive edge of a thinner graph
            return self._is_for_the_tree() and self._is_dense(_NEARLY_COMPLETE)
        is_hard_to_cut = self._is_dense() or (problem.n_groups == 2 and not self._is_sparse())
        return self._is_for_the_tree() and (is_hard_to_cut or problem.has_negative_weights)

    def may_branch_late(self) -> bool:
        return self.problem.n_nodes >= _TREE_SIZES.start and not self.suits_the_tree()

    def _is_for_the_tree(self) -> bool:
        """With cells, the set partition does better."""
        problem = self.problem
        has_no_rival = problem.cells is None or problem.has_negative_weights
        return has_no_rival and problem.n_nodes in _TREE_SIZES and can_relax(problem, self._deadline)

    def suits_dolls(self) -> bool:
        """On a dense graph with no negative weight, the other stages are as quick."""
        problem = self.problem
        is_suited = problem.has_negative_weights or (problem.cells is None and not self._is_dense())
        return is_suited and problem.n_nodes <= _DOLL_NODES

    def has_many_groups_for_dolls(self) -> bool:
        """The other stages slow down with the number of groups, which the dolls hardly notice."""
        return self.suits_dolls() and self.problem.has_negative_weights and self.problem.n_groups > MAX_GROUPS

    def is_left_to_dolls(self) -> bool:
        return self.suits_dolls() and self.problem.has_negative_weights and not self._is_for_the_tree()

    def needs_exact_arithmetic(self) -> bool:
        """Whether the value is 0 or the gap is negligible beside the weights, so no rounded bound will do."""
        problem = self.problem
        is_near = self.incumbent.bound - self.incumbent.value <= OPTIMALITY_GAP * problem.arrays.magnitude
        return (
            problem.has_negative_weights
            and problem.n_nodes <= MAX_NODES
            and (is_near or not self.incumbent.value)
        )

    def has_heavy_edges(self) -> bool:
        """Whether clipping would take away most of the absolute weight."""
        if not self.problem.has_negative_weights:  # the cut is then large beside the rounding of any edge
            return False
        arrays = self.problem.arrays
        clipped_magnitude = np.minimum(np.abs(arrays.edge_weights), self._clipping_level()).sum()
        return bool(0 < clipped_magnitude < arrays.magnitude / 2)

    def _clipping_level(self) -> float:
        """Return twice the incumbent's loss: its uncut positive weight plus its cut negative weight."""
        weights = self.problem.arrays.edge_weights
        is_lost = self.problem.arrays.is_cut(self.incumbent.groups) != (weights > 0)
        return 2 * float(np.abs(weights[is_lost]).sum())

    def can_price(self) -> bool:
        return can_price(self.problem) and not self._is_for_the_tree()

    def prices_few_cells(self) -> bool:
        return self.can_price() and self.problem.arrays.n_cells <= _MANY_CELLS

    def may_price_long(self) -> bool:
        return self.can_price() and self.problem.arrays.n_cells > _MANY_CELLS

    def _is_dense(self, density: float = _DENSE) -> bool:
        return len(self.problem.arrays.rows.weights) >= density * self.problem.n_nodes**2

    def _is_sparse(self) -> bool:
        return 2 * len(self.problem.arrays.edge_weights) <= _SPARSE_DEGREE * self.problem.n_nodes

    # What it does

    def match(self, deadline: Deadline) -> None:
        super().match(deadline)
        if self._start:
            self.incumbent.offer(self._start)
        if self.incumbent.value < 0 and self.problem.cells is None:  # one group for all cuts nothing
            self.incumbent.offer_labels(np.zeros(self.problem.n_nodes, np.int64))

    def anneal_the_core(self, deadline: Deadline) -> None:
        """Every edge of a peeled node can be cut afterwards, so the annealer need not see those."""
        nodes = self.peeling.core
        core = self.problem.derived(members=nodes)
        start = self.incumbent.labels[nodes]
        search = CutSearch(core, Incumbent(core, groups_of(start, core.n_groups)), self.seed, deadline)
        search.annealer.use_up(deadline)
        self.incumbent.offer_labels(self.peeling.lifted(search.incumbent.labels))

    def solve_clipped(self, deadline: Deadline) -> None:
        """Solve with the heavy edges clipped, so that their rounding cannot hide the light ones.

        A solution as good as the incumbent loses no clipped edge, so the optimal solutions stay the same.
        No cut falls by more than what the positive edges give up, which the bound therefore adds back.
        """
        level = self._clipping_level()
        weights = self.problem.weights
        weights.data = weights.data.clip(-level, level)
        solve = partial(_maximise, start=self.incumbent.groups, seed=self.seed, deadline=deadline)
        found = solve_normalised(self.problem.derived(weights=weights), solve)
        self.incumbent.offer(self.problem.check(found.groups))
        heavy = [weight for weight in self.problem.arrays.edge_weights.tolist() if weight > level]
        self.incumbent.tighten(
            sum_of_bounds([found.bound, *heavy, *[-level] * len(heavy)]), found.proof or ""
        )

    def search_dolls(self, deadline: Deadline) -> None:
        search_dolls(self.problem, self.incumbent, deadline)

    def solve_parts(self, deadline: Deadline) -> None:
        solve_part = partial(_maximise, seed=self.seed)
        solve_by_parts(self.problem, self.incumbent, self.peeling, self.parts, solve_part, deadline)
        self.annealer.use_up(deadline)

    def solve_block(self, deadline: Deadline) -> None:
        fallback = self._last_resort(deadline)
        if not self.can_price() and math.isinf(fallback.seconds):
            self.compact.refuse_if_hopeless(deadline)
        self.run(_STAGES_OF_A_BLOCK, deadline, fallback)

    def _last_resort(self, deadline: Deadline) -> Fallback:
        """The quicker of enumeration and elimination, where ties that break another way can save much."""
        seconds = cut_seconds(self.problem)
        order = None
        further_tries = deadline.with_deterministic_limit(self.quick)
        n_orders = 1 if self.suits_the_tree() else _ORDERS_TRIED
        for seed in range(n_orders if self.is_reducible() else 0):
            most_seconds = order.seconds if order else min(seconds, _LONGEST_ELIMINATION)
            order = self.find_order(most_seconds, further_tries if seed else deadline, seed) or order
        if order is None:
            return Fallback(Stage("enumeration", _Exact.enumerate), seconds)
        elimination = Stage(
            "elimination", lambda _, time: eliminate(self.incumbent, self.peeling, order, time)
        )
        return Fallback(elimination, order.seconds, _PATIENCE)

    def enumerate(self, deadline: Deadline) -> None:
        enumerate_cut(self.problem, self.incumbent, deadline)

    def bound_by_cliques(self, deadline: Deadline) -> None:
        if cliques := find_cliques(self.problem, deadline.share()):
            self.compact = CompactCut(self.problem, cliques)
            self.incumbent.tighten(clique_bound(self.problem, cliques, deadline), "clique bound")

    def solve_compact(self, deadline: Deadline, by_cores: bool = False) -> None:
        solve_compact(self.compact, self.incumbent, self.seed, deadline, by_cores)

    def price(self, deadline: Deadline) -> None:
        solve_partition(
            CutPricer(self.problem), self.incumbent, self.anneal_before_closing, self.seed, deadline
        )


_BRANCH = partial(_Exact.relax, may_branch=True)
_dolls = partial(Stage, "Russian dolls", _Exact.search_dolls)
_CLIPPING = Stage("clipping", _Exact.solve_clipped, _Exact.has_heavy_edges, share=1.0)
#: A stage with a share of 1 gets all the time, and ends sooner only if it has done what it can.
_STAGES = (
    Stage("elimination", _Exact.eliminate_if_quick, _Exact.is_reducible),
    Stage("matching", _Exact.match),
    _CLIPPING,
    _dolls(_Exact.needs_exact_arithmetic, deterministic_limit=1.0),
    _dolls(_Exact.suits_dolls, deterministic_limit=0.05),
    Stage("annealing", _Exact.anneal_the_core, _Exact.is_vast, share=1.0),
    Stage("independent parts", _Exact.solve_parts, _Exact.has_parts, share=1.0),
    Stage("one block", _Exact.solve_block, lambda search: not search.has_parts(), share=1.0),
    _dolls(_Exact.needs_exact_arithmetic, deterministic_limit=60.0),
)
_STAGES_OF_A_BLOCK = (
    annealing(500, 8, applies=lambda search: search.suits_the_tree() or search.is_left_to_dolls()),
    _CLIPPING,
    _dolls(_Exact.has_many_groups_for_dolls, deterministic_limit=1.0),
    Stage("branch and cut", _BRANCH, _Exact.suits_the_tree, MOST, deterministic_limit=3600.0),
    annealing(2000, 8, MAX_WORK / 4, _Exact.has_small_cells),
    Stage("clique bound", _Exact.bound_by_cliques, _Exact.has_small_cells),
    Stage("compact MILP", _Exact.solve_compact, _Exact.suits_the_compact_model, deterministic_limit=0.5),
    _dolls(_Exact.is_left_to_dolls, MOST, deterministic_limit=120.0),
    Stage(
        "search by cores",
        partial(_Exact.solve_compact, by_cores=True),
        _Exact.may_search_cores_long,
        deterministic_limit=60.0,
    ),
    # With few cells no later bound can rival this one, and a half loses proofs at 4 cells and 30 pilots.
    Stage("set partition", _Exact.price, _Exact.prices_few_cells, MOST, deterministic_limit=120.0),
    annealing(100, 4, applies=_Exact.may_price_long),
    Stage("set partition", _Exact.price, _Exact.may_price_long, deterministic_limit=120.0),
    annealing(500, 8),
    Stage("branch and cut", _BRANCH, _Exact.may_branch_late, deterministic_limit=120.0),
    Stage("compact MILP", _Exact.solve_compact),
    ANNEALING_TO_THE_END,
)


def exact_cut(
    problem: CutProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """A proven cut says little about an uncut weight that is tiny beside it, so that is then proven apart.

    A better answer cuts every edge that is heavier than the uncut weight. Clipping those keeps the best
    answers, raises no answer's uncut weight, and brings the total down to where a proof can tell them apart.
    """
    answer = _maximise(problem, start, deadline, seed=seed)
    if problem.has_negative_weights:  # the uncut weight is then no interference
        return answer
    total = problem.total_weight
    groups = problem.check(answer.groups)
    least = uncut_at_least(problem.arrays.uncut(groups), problem.arrays.score(groups), answer.bound)
    while least < (uncut := problem.arrays.uncut(groups)) * (1 - UNCUT_GAP) and not deadline.passed:
        weights = problem.weights
        weights.data = np.minimum(weights.data, 2 * uncut)
        clipped = problem.derived(weights=weights)
        if clipped.total_weight > total / 2:
            break
        try:
            found = solve_normalised(clipped, partial(_maximise, start=groups, seed=seed, deadline=deadline))
        except TooLargeError:  # the cut is proven, which is all that was asked for
            break
        theirs = clipped.check(found.groups)
        total = clipped.total_weight
        least = max(
            least, uncut_at_least(clipped.arrays.uncut(theirs), clipped.arrays.score(theirs), found.bound)
        )
        groups = min(groups, theirs, key=problem.arrays.uncut)
    return Answer(groups, answer.bound, answer.proof, least)


def _maximise(problem: CutProblem, start: Groups | None, deadline: Deadline, *, seed: int) -> Answer:
    search = _Exact(problem, start, seed, deadline)
    search.run(_STAGES, deadline)
    return search.incumbent.answer()
