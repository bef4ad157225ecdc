"""``exact`` for the cut: matching and its bounds, reductions and elimination, then a search for a proof."""

from functools import partial

import numpy as np

from covsched.errors import TooLargeError
from covsched.problems import CutProblem, Groups
from covsched.problems.groups import labels_of
from covsched.problems.solution import UNCUT_GAP, uncut_at_least
from covsched.solvers.annealing import MAX_WORK, Annealer
from covsched.solvers.cut.elimination import eliminate
from covsched.solvers.cut.elimination_order import Order, find_order
from covsched.solvers.cut.greedy import greedy_cut
from covsched.solvers.cut.matching import matched_start
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.cut.peeling import Peeling, is_worth_reducing
from covsched.solvers.cut.signed_semidefinite import SIGNED, seconds_wanted, signed_bound
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start
from covsched.solvers.rounding import solve_normalised

from ..enumeration.stage import search_or_enumerate
from ..milp.compact_stage import MAX_NONZEROS, solve_compact
from ..partition.branch_and_price import solve_partition
from .cliques import clique_bound, find_cliques
from .compact import CompactCut
from .enumeration import cut_seconds, enumerate_cut
from .pricing import CutPricer, can_price
from .reduction import find_parts, solve_by_parts


class _Share:
    """The plan: each stage's share of the time that is left when it begins, in their order."""

    ordering = 0.1  # for each try at an order of elimination
    annealing_if_sparse = 0.1
    cliques = 0.1
    compact_if_sparse = 0.3
    cores_if_sparse = 0.7
    pricing = 0.9  # less what the signed bound wants, but at most these:
    kept_for_signs = 0.3
    kept_for_signs_if_vast = 0.5
    annealing_before_pricing = 0.2  # of pricing's own time, for many cells
    annealing_before_closing = 0.2  # likewise
    signed_bound = 0.8
    last_annealing = 0.5  # twice. The compact model gets the rest, and annealing whatever that leaves


_MANY_CELLS = 8
_SPARSE_CELLS = 20
_SPARSE_DEGREE = 8
_MOST_UNCUT_EDGES_FOR_CORES = 100
_ORDERS_TRIED = 8
#: An elimination's cost is certain, so a search that might be quicker gets only this share of it.
_PATIENCE = 0.15
#: In nominal seconds.
_QUICK_ELIMINATION = 0.3
_LONGEST_ELIMINATION = 120.0
_CORES_EFFORT = 60.0
_FIRST_COMPACT_EFFORT = 0.5
_PRICING_EFFORT = 120.0


def exact_cut(
    problem: CutProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """A proven cut says little about an uncut weight that is tiny beside it, so that is then proven apart.

    A better answer cuts every edge that is heavier than the uncut weight. Clipping those keeps the best
    answers, raises no answer's uncut weight, and brings the total down to where a proof can tell them apart.
    """
    answer = _maximise(problem, start, deadline, seed=seed)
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
    peeling = Peeling(problem) if is_worth_reducing(problem) and problem.n_groups > 1 else None
    order = peeling and find_order(
        peeling.costs, problem.n_groups, _QUICK_ELIMINATION, deadline.share(_Share.ordering)
    )
    if peeling and order and deadline.allows(2 * order.seconds):  # which needs no start and no bound
        best = Incumbent(problem, start or greedy_cut(problem))
        eliminate(best, peeling, order, deadline)
        if best.proven:
            return best.answer()

    best = matched_start(problem, deadline)
    if start:
        best.offer(start)
    if best.proven or deadline.passed:
        return best.answer()
    parts = find_parts(peeling, deadline) if peeling else [np.arange(problem.n_nodes)]
    if peeling and len(parts[0]) < problem.n_nodes:
        solve_by_parts(problem, best, peeling, parts, partial(_maximise, seed=seed), deadline)
        Annealer(best, CutMoves(problem), seed).use_up(deadline)
    else:
        _solve_block(problem, best, peeling, seed, deadline)
    return best.answer()


def _solve_block(
    problem: CutProblem, best: Incumbent, peeling: Peeling | None, seed: int, deadline: Deadline
) -> None:
    """Search for a proof, and fall back on elimination or enumeration if either can finish."""
    search = partial(_search, problem, best, seed)
    seconds = cut_seconds(problem)
    if peeling and (
        order := _best_order(peeling, problem.n_groups, min(seconds, _LONGEST_ELIMINATION), deadline)
    ):
        finish = partial(eliminate, best, peeling, order)
        search_or_enumerate(best, search, finish, order.seconds, deadline, patience=_PATIENCE)
    else:
        search_or_enumerate(best, search, partial(enumerate_cut, problem, best), seconds, deadline)


def _best_order(peeling: Peeling, n_groups: int, most_seconds: float, deadline: Deadline) -> Order | None:
    """Ties that break another way can save a node in the widest scope, and so a factor of τ."""
    best = None
    ordering = deadline.share(_Share.ordering).with_effort(_QUICK_ELIMINATION)
    for seed in range(_ORDERS_TRIED):
        time = ordering if seed else deadline.share(_Share.ordering)
        best = find_order(peeling.costs, n_groups, best.seconds if best else most_seconds, time, seed) or best
    return best


def _search(problem: CutProblem, best: Incumbent, seed: int, deadline: Deadline) -> None:
    annealer = Annealer(best, CutMoves(problem), seed)
    compact = CompactCut(problem)
    if problem.arrays.n_cells > _SPARSE_CELLS and compact.nonzeros <= MAX_NONZEROS:
        compact = _search_sparse(problem, best, annealer, seed, deadline)
    if can_price(problem):
        if not best.proven:
            _price(problem, best, annealer, seed, deadline)
    else:
        compact.refuse_if_hopeless(deadline)
    if not best.proven:
        best.tighten(signed_bound(problem, deadline.share(_Share.signed_bound)), SIGNED)
    annealer.run(500, deadline.share(_Share.last_annealing), rounds=8)
    annealer.use_up(deadline.share(_Share.last_annealing))
    solve_compact(compact, best, seed, deadline)
    annealer.use_up(deadline)


def _search_sparse(
    problem: CutProblem, best: Incumbent, annealer: Annealer, seed: int, deadline: Deadline
) -> CompactCut:
    """Among many small cells, pricing meets a multitude of tied columns, but the compact model may do well.

    Returns that model, with any clique rows, for the last stage.
    """
    first, second, _ = problem.arrays.edges
    is_sparse = 2 * len(first) <= _SPARSE_DEGREE * problem.n_nodes
    if not is_sparse and problem.cells is not None:
        return CompactCut(problem)
    annealer.run(2000, deadline.share(_Share.annealing_if_sparse), rounds=8, max_work=MAX_WORK / 4)
    if best.proven or deadline.passed:
        return CompactCut(problem)
    cliques = find_cliques(problem, deadline.share(_Share.cliques))
    compact = CompactCut(problem, cliques)
    if cliques:
        best.tighten(clique_bound(problem, cliques, deadline.share(_Share.cliques)), "clique bound")

    pilots = labels_of(best.groups, problem.n_nodes)
    leaves_few = np.count_nonzero(pilots[first] == pilots[second]) <= _MOST_UNCUT_EDGES_FOR_CORES
    if is_sparse or leaves_few:
        solve_compact(
            compact, best, seed, deadline.share(_Share.compact_if_sparse).with_effort(_FIRST_COMPACT_EFFORT)
        )
    if leaves_few:
        time = deadline.share(_Share.cores_if_sparse).with_effort(_CORES_EFFORT)
        solve_compact(compact, best, seed, time, by_cores=True)
    return compact


def _price(problem: CutProblem, best: Incumbent, annealer: Annealer, seed: int, deadline: Deadline) -> None:
    is_vast = problem.arrays.n_cells > 2 * _MANY_CELLS
    most_kept = _Share.kept_for_signs_if_vast if is_vast else _Share.kept_for_signs
    kept = min(seconds_wanted(problem) / max(deadline.remaining, 1e-9), most_kept)
    pricing = deadline.share(_Share.pricing - kept).with_effort(_PRICING_EFFORT)
    if problem.arrays.n_cells > _MANY_CELLS:  # pricing may not finish, so a good answer comes first
        annealer.run(100, pricing.share(_Share.annealing_before_pricing), rounds=4)

    def anneal(time: Deadline) -> None:
        annealer.run(100, time.share(_Share.annealing_before_closing), rounds=problem.n_nodes // 10 + 1)

    solve_partition(CutPricer(problem), best, anneal, seed, pricing)
