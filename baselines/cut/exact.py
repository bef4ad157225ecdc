"""The method ``exact`` for the cut: which stages run on which graph.

Every graph goes through `_STAGES`: a quick elimination, matching with its bound, and a split into parts that
are solved independently. A graph that does not split goes through `_STAGES_OF_A_BLOCK`, where its `_Features`
select the main stage:

    class              graphs                                           main stage
    hard to cut        dense or signed, of moderate size, few pilots    semidefinite branch and cut
    small and signed   those that branch and cut does not suit          Russian doll search
    priceable          unsigned, within the pricer's limits             set partition, by column generation
    otherwise          sparse or large, or with many pilots             compact MILP, then branch and cut

The stages run in order until the bound proves the incumbent optimal. Where enumeration or a slow elimination
is certain to finish, it is the fallback, and its cost limits the deterministic time of those stages.
"""

import contextlib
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
from covsched.solvers.deadline import HALF, MOST, NO_DEADLINE, Deadline
from covsched.solvers.gaps import gap_for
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

#: The set partition has most of the time up to this many cells, and half of it with more.
_MANY_CELLS = 8
#: The numbers of nodes for which branch and cut may go first.
_TREE_SIZES = range(21, MAX_NODES + 1)
#: The most nodes on which Russian doll search is tried for its speed.
_DOLL_NODES = 32
#: Both are shares of all pairs of nodes.
_DENSE = 0.3
_NEARLY_COMPLETE = 0.6
#: With more cells than this, the compact MILP may get an early try.
_SPARSE_CELLS = 20
#: The highest mean degree of a sparse graph.
_SPARSE_DEGREE = 8
_MOST_UNCUT_EDGES_FOR_CORES = 100
#: Past this many nodes, no stage can improve the bound unless it has about this time for each.
_MANY_NODES = 2000
_SECONDS_A_NODE = 5e-4
_ORDERS_TRIED = 8
_LONGEST_ELIMINATION = 120.0  # seconds of deterministic time
#: An elimination's cost is certain, so a search that might be quicker gets only this share of it.
_SHARE_BEFORE_ELIMINATION = 0.15


class _Features:
    """The features of a graph that decide its stages. None changes during a solve.

    Attributes:
        is_small_and_signed: it has a negative weight, and few enough nodes for Russian doll search.
        suits_dolls: it is small, and either signed, or without cells and not dense. On other small graphs
            the other stages are as quick.
        suits_milp: it is a sparse graph of many cells, or has many nodes and no cells. Pricing then finds
            countless tied columns, but the compact MILP may do well.
        suits_sdp: semidefinite branch and cut applies, and the set partition would not do better, as it
            does on an unsigned graph with cells.
        suits_partition: the set partition's pricer applies, and branch and cut does not suit the graph.
        needs_sdp: it suits branch and cut, and is so hard to cut that linear bounds are weak.
    """

    def __init__(self, problem: CutProblem, deadline: Deadline) -> None:
        n_nodes = problem.n_nodes
        degree_sum = len(problem.arrays.rows.weights)
        is_signed = problem.has_negative_weights
        has_no_cells = problem.cells is None
        is_dense = degree_sum >= _DENSE * n_nodes**2

        is_sparse = degree_sum <= _SPARSE_DEGREE * n_nodes
        self.is_small_and_signed = n_nodes <= _DOLL_NODES and is_signed
        self.suits_dolls = n_nodes <= _DOLL_NODES and (is_signed or (has_no_cells and not is_dense))
        self.suits_milp = problem.arrays.n_cells > _SPARSE_CELLS and (is_sparse or has_no_cells)
        self.suits_sdp = (
            (has_no_cells or is_signed) and n_nodes in _TREE_SIZES and can_relax(problem, deadline)
        )
        self.suits_partition = can_price(problem) and not self.suits_sdp
        if problem.n_groups > MAX_GROUPS:  # so many can cut nearly every positive edge of a thinner graph
            is_hard_to_cut = degree_sum >= _NEARLY_COMPLETE * n_nodes**2
        else:
            is_hard_to_cut = is_dense or is_signed or (problem.n_groups == 2 and not is_sparse)
        self.needs_sdp = self.suits_sdp and is_hard_to_cut


def _clipping_level(problem: CutProblem, groups: Groups) -> float:
    """Return twice a solution's loss: its uncut positive weight plus its cut negative weight.

    A solution that is as good loses no heavier edge, so clipping at this level keeps the optimal solutions.
    """
    weights = problem.arrays.edge_weights
    is_lost = problem.arrays.is_cut(groups) != (weights > 0)
    return 2 * float(np.abs(weights[is_lost]).sum())


def _has_heavy_edges(problem: CutProblem, groups: Groups) -> bool:
    """Return whether clipping at the level of this solution would remove most of the absolute weight."""
    kept = np.minimum(np.abs(problem.arrays.edge_weights), _clipping_level(problem, groups))
    return bool(0 < kept.sum() < problem.arrays.magnitude / 2)


def _clipped(problem: CutProblem, level: float) -> CutProblem:
    """Return the problem with no weight further from 0 than ``level``."""
    weights = problem.weights
    weights.data = weights.data.clip(-level, level)
    return problem.derived(weights=weights)


class _Exact(CutSearch):
    """The state of one exact solve, with the stages and the conditions on which they run."""

    quick = 0.3

    def __init__(self, problem: CutProblem, start: Start, seed: int, deadline: Deadline) -> None:
        super().__init__(problem, Incumbent(problem, None), seed, deadline)
        self._start = start
        self._deadline = deadline

    @cached_property
    def features(self) -> _Features:
        """The graph's deciding features."""
        return _Features(self.problem, self._deadline)

    @cached_property
    def compact(self) -> CompactCut:
        """The compact MILP, to which `bound_by_cliques` adds its inequalities."""
        return CompactCut(self.problem)

    @cached_property
    def parts(self) -> list[Ints]:
        """The sets of the core's nodes that can be solved independently."""
        return find_parts(self.peeling, self._deadline)

    # Conditions, most of which depend on the incumbent or on the time that is left

    def is_too_large_to_bound(self) -> bool:
        """Return whether the core is so large, for the time that is left, that only annealing can help."""
        return self.is_reducible() and len(self.peeling.core) > max(
            _MANY_NODES, self._deadline.remaining / _SECONDS_A_NODE
        )

    def has_parts(self) -> bool:
        """Return whether peeling or splitting leaves smaller graphs to solve."""
        return self.is_reducible() and len(self.parts[0]) < self.problem.n_nodes

    def has_promising_milp(self) -> bool:
        """Return whether the graph suits the compact MILP, and that model is within its size limit."""
        return self.features.suits_milp and self.compact.nonzeros <= MAX_NONZEROS

    def suits_cores(self) -> bool:
        """Return whether the MILP is promising, with few enough uncut edges for a core-guided search.

        With two groups, the time is better left to branch and cut.
        """
        if self.problem.n_groups == 2 and self.features.suits_sdp:
            return False
        n_uncut = np.count_nonzero(~self.problem.arrays.is_cut(self.incumbent.groups))
        return self.has_promising_milp() and bool(n_uncut <= _MOST_UNCUT_EDGES_FOR_CORES)

    def needs_exact_arithmetic(self) -> bool:
        """Return whether a signed graph's proof is beyond any bound that is computed in floating point.

        That is so if the incumbent's value is 0, or the gap is negligible beside the absolute weights.
        """
        problem = self.problem
        is_near = self.incumbent.bound - self.incumbent.value <= OPTIMALITY_GAP * problem.arrays.magnitude
        return (
            problem.has_negative_weights
            and problem.n_nodes <= MAX_NODES
            and (is_near or not self.incumbent.value)
        )

    def needs_clipping(self) -> bool:
        """Return whether the graph has heavy edges, and is signed. Otherwise their rounding does no harm."""
        return self.problem.has_negative_weights and _has_heavy_edges(self.problem, self.incumbent.groups)

    # Stages

    def match(self, deadline: Deadline) -> None:
        """Offer the solution of ``matching`` with the quick bound, then the start, then a single group."""
        super().match(deadline)
        if self._start:
            self.incumbent.offer(self._start)
        if self.incumbent.value < 0 and self.problem.cells is None:  # one group for all has the value 0
            self.incumbent.offer_labels(np.zeros(self.problem.n_nodes, np.int64))

    def anneal_the_core(self, deadline: Deadline) -> None:
        """Anneal the core alone until the deadline. Every edge of a peeled node is cut afterwards."""
        nodes = self.peeling.core
        if len(nodes) == self.problem.n_nodes:  # a copy of a dense graph would only take time
            self.annealer.use_up(deadline)
            return
        core = self.problem.derived(members=nodes)
        start = groups_of(self.incumbent.labels[nodes], core.n_groups)
        search = CutSearch(core, Incumbent(core, start), self.seed, deadline)
        search.annealer.use_up(deadline)
        self.incumbent.offer_labels(self.peeling.lifted(search.incumbent.labels))

    def solve_clipped(self, deadline: Deadline) -> None:
        """Solve with the heavy edges clipped, so that their rounding cannot hide the light ones.

        No cut falls by more than what the positive edges give up, which the bound therefore adds back.
        """
        level = _clipping_level(self.problem, self.incumbent.groups)
        solve = partial(_maximise, start=self.incumbent.groups, seed=self.seed, deadline=deadline)
        found = solve_normalised(_clipped(self.problem, level), solve, self.incumbent.share_of_gap())
        self.incumbent.offer(self.problem.check(found.groups))
        heavy = [weight for weight in self.problem.arrays.edge_weights.tolist() if weight > level]
        self.incumbent.tighten(
            sum_of_bounds([found.bound, *heavy, *[-level] * len(heavy)]), found.proof or ""
        )

    def search_dolls(self, deadline: Deadline) -> None:
        """Run Russian doll search."""
        search_dolls(self.problem, self.incumbent, deadline)

    def solve_parts(self, deadline: Deadline) -> None:
        """Solve each part with all the stages, and anneal in any time that is left."""
        solve_by_parts(
            self.problem,
            self.incumbent,
            self.peeling,
            self.parts,
            partial(_maximise, seed=self.seed),
            deadline,
        )
        self.annealer.use_up(deadline)

    def solve_block(self, deadline: Deadline) -> None:
        """Run the stages of a graph that does not split, and then the fallback.

        Raises:
            TooLargeError: if there is no time limit, and a proof would need a compact MILP that is too large.
        """
        fallback = self._fallback(deadline)
        if not self.features.suits_partition and math.isinf(fallback.seconds):
            self.compact.refuse_if_too_large(deadline)
        self.run(_STAGES_OF_A_BLOCK, deadline, fallback)

    def _fallback(self, deadline: Deadline) -> Fallback:
        """Return the quicker of enumeration and elimination, with its deterministic time.

        Several elimination orders are tried, because another way to break ties can save much.
        """
        seconds = cut_seconds(self.problem)
        order = None
        further_tries = deadline.with_deterministic_limit(self.quick)
        n_orders = 1 if self.features.needs_sdp else _ORDERS_TRIED
        for seed in range(n_orders if self.is_reducible() else 0):
            max_seconds = order.seconds if order else min(seconds, _LONGEST_ELIMINATION)
            order = self.find_order(max_seconds, further_tries if seed else deadline, seed) or order
        if order is None:
            return Fallback(Stage("enumeration", _Exact.enumerate), seconds)
        elimination = Stage(
            "elimination", lambda _, time: eliminate(self.incumbent, self.peeling, order, time)
        )
        return Fallback(elimination, order.seconds, _SHARE_BEFORE_ELIMINATION)

    def enumerate(self, deadline: Deadline) -> None:
        """Solve by dynamic programming over the subsets of nodes."""
        enumerate_cut(self.problem, self.incumbent, deadline)

    def bound_by_cliques(self, deadline: Deadline) -> None:
        """Tighten the bound by the LP of the clique inequalities, and add those to the compact MILP."""
        if cliques := find_cliques(self.problem, deadline.share()):
            self.compact = CompactCut(self.problem, cliques)
            self.incumbent.tighten(clique_bound(self.problem, cliques, deadline), "clique bound")

    def solve_compact(self, deadline: Deadline, by_cores: bool = False) -> None:
        """Run CP-SAT on the compact MILP. ``by_cores`` selects its search by unsatisfiable cores."""
        solve_compact(self.compact, self.incumbent, self.seed, deadline, by_cores)

    def solve_set_partition(self, deadline: Deadline) -> None:
        """Solve the set-partition model by column generation."""
        if self.problem.arrays.n_cells > _MANY_CELLS:
            deadline = deadline.share(HALF / MOST)
            self.annealer.run(100, deadline.share(), rounds=4)
        solve_partition(
            CutPricer(self.problem), self.incumbent, self.anneal_before_enumeration, self.seed, deadline
        )


# Stages that run more than once. One with a share of 1 gets all the time that is left.
_dolls = partial(Stage, "Russian dolls", _Exact.search_dolls)
_branch_and_cut = partial(Stage, "branch and cut", partial(_Exact.relax, may_branch=True))
_CLIPPING = Stage("clipping", _Exact.solve_clipped, _Exact.needs_clipping, share=1.0)

_STAGES_OF_A_BLOCK = (
    annealing(
        500, 8, applies=lambda search: search.features.needs_sdp or search.features.is_small_and_signed
    ),
    _CLIPPING,
    # The other stages slow down with the number of groups, which Russian doll search hardly notices.
    _dolls(
        lambda search: search.features.is_small_and_signed and search.problem.n_groups > MAX_GROUPS,
        deterministic_limit=1.0,
    ),
    _branch_and_cut(lambda search: search.features.needs_sdp, MOST, 3600.0),
    annealing(2000, 8, MAX_WORK / 4, applies=_Exact.has_promising_milp),
    Stage("clique bound", _Exact.bound_by_cliques, _Exact.has_promising_milp),
    _dolls(lambda search: search.features.is_small_and_signed and not search.features.suits_sdp, MOST, 120.0),
    Stage(
        "search by cores",
        partial(_Exact.solve_compact, by_cores=True),
        _Exact.suits_cores,
        deterministic_limit=60.0,
    ),
    # With few cells no later bound is as strong, and half the time loses proofs at 4 cells and 30 pilots.
    Stage(
        "set partition",
        _Exact.solve_set_partition,
        lambda search: search.features.suits_partition,
        MOST,
        120.0,
    ),
    annealing(500, 8),
    _branch_and_cut(
        lambda search: search.problem.n_nodes >= _TREE_SIZES.start and not search.features.needs_sdp,
        deterministic_limit=120.0,
    ),
    Stage("compact MILP", _Exact.solve_compact),
    ANNEALING_TO_THE_END,
)

#: The stages of every graph.
_STAGES = (
    Stage("elimination", _Exact.eliminate_if_quick, _Exact.is_reducible),
    Stage("matching", _Exact.match),
    _CLIPPING,
    _dolls(_Exact.needs_exact_arithmetic, deterministic_limit=1.0),
    _dolls(lambda search: search.features.suits_dolls, deterministic_limit=0.05),
    Stage("annealing", _Exact.anneal_the_core, _Exact.is_too_large_to_bound, share=1.0),
    Stage("independent parts", _Exact.solve_parts, _Exact.has_parts, share=1.0),
    Stage("one block", _Exact.solve_block, lambda search: not search.has_parts(), share=1.0),
    _dolls(_Exact.needs_exact_arithmetic, deterministic_limit=60.0),
)


def exact_cut(
    problem: CutProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Maximise the cut and prove it. On an unsigned graph, also prove the least uncut weight.

    A relative gap on the cut says little about an uncut weight u that is tiny beside it, so u is proven
    separately, on the graph with its heavy edges clipped. That raises no solution's uncut weight, and lowers
    the total until a proof can tell the solutions apart. This recurs for as long as it halves the total.
    """
    answer = _maximise(problem, start, deadline, seed=seed)
    # A signed graph's uncut weight measures no interference, and a user who accepts a gap wants no proof.
    if problem.has_negative_weights or any(gap_for(problem)):
        return answer
    groups = problem.check(answer.groups)
    uncut = problem.arrays.uncut(groups)
    least_uncut = uncut_at_least(uncut, problem.arrays.score(groups), answer.bound)
    if least_uncut < uncut * (1 - UNCUT_GAP) and not deadline.passed and _has_heavy_edges(problem, groups):
        with contextlib.suppress(TooLargeError):  # the cut is proven, which is all that was asked for
            solve = partial(exact_cut, start=groups, seed=seed, deadline=deadline)
            found = solve_normalised(_clipped(problem, 2 * uncut), solve)
            least_uncut = max(least_uncut, found.least_uncut)
            groups = min(groups, problem.check(found.groups), key=problem.arrays.uncut)
    return Answer(groups, answer.bound, answer.proof, least_uncut)


def eliminated_cut(problem: CutProblem, *, start: Start, seed: int, deadline: Deadline) -> Answer:
    """Solve by elimination if that is quick. Otherwise return no groups and an infinite bound."""
    search = _Exact(problem, start, seed, deadline)
    search.eliminate_if_quick(deadline)
    return search.incumbent.answer()


def _maximise(problem: CutProblem, start: Groups | None, deadline: Deadline, *, seed: int) -> Answer:
    """Run the stages, and return the incumbent with its bound."""
    search = _Exact(problem, start, seed, deadline)
    search.run(_STAGES, deadline)
    return search.incumbent.answer()
