"""``exact`` for the cut: matching and its bounds, independent parts, then the set partition."""

import math
from functools import partial

import numpy as np

from covsched.errors import TooLargeError
from covsched.kernels.arrays import Ints
from covsched.problems import CutProblem, Groups
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.solution import UNCUT_GAP, uncut_at_least
from covsched.solvers.annealing import Annealer
from covsched.solvers.cut.matching import matched_start
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.cut.signed_semidefinite import SIGNED, seconds_wanted, signed_bound
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start
from covsched.solvers.rounding import solve_normalised, sum_of_bounds

from ..enumeration.stage import search_or_enumerate
from ..milp.compact_stage import solve_compact
from ..partition.branch_and_price import solve_partition
from .compact import CompactCut
from .enumeration import cut_seconds, enumerate_cut
from .parts import independent_parts, joined_labels
from .pricing import CutPricer, can_price


class _Share:
    """The plan: each stage's share of the time that is left when it begins, in their order."""

    annealing_if_sparse = 0.1
    compact_if_sparse = 0.3
    pricing = 0.9  # less what the signed bound wants, but at most these:
    kept_for_signs = 0.3
    kept_for_signs_if_vast = 0.5
    annealing_before_pricing = 0.2  # of pricing's own time, for many cells
    annealing_before_closing = 0.2  # likewise
    signed_bound = 0.8
    last_annealing = 0.5  # twice. The compact model gets the rest, and annealing whatever that leaves


_PARTS = "independent parts: "
_FEW_CELLS = 7
_MANY_CELLS = 8
_SPARSE_CELLS = 20
_SPARSE_DEGREE = 8
#: In nominal seconds.
_FIRST_COMPACT_EFFORT = 0.5
_PRICING_EFFORT = 120.0


def exact_cut(
    problem: CutProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """A proven cut says little about an uncut weight that is tiny beside it, so that is then proven apart.

    A better answer cuts every edge that is heavier than the uncut weight. Clipping those keeps the best
    answers, raises no answer's uncut weight, and brings the total down to where a proof can tell them apart.
    """
    answer = _maximise(problem, start, seed, deadline)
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


def _maximise(problem: CutProblem, start: Groups | None, seed: int, deadline: Deadline) -> Answer:
    best = matched_start(problem, deadline)
    if start:
        best.offer(start)
    if best.proven or deadline.passed:
        return best.answer()
    if problem.arrays.n_cells > _FEW_CELLS and len(parts := independent_parts(problem)) > 1:
        _solve_parts(problem, best, parts, bool(start), seed, deadline)
        Annealer(best, CutMoves(problem), seed).use_up(deadline)
    else:
        search_or_enumerate(
            best,
            partial(_search, problem, best, seed),
            partial(enumerate_cut, problem, best),
            cut_seconds(problem),
            deadline,
        )
    return best.answer()


def _search(problem: CutProblem, best: Incumbent, seed: int, deadline: Deadline) -> None:
    annealer = Annealer(best, CutMoves(problem), seed)
    compact = CompactCut(problem)
    if can_price(problem):
        # A sparse graph of many cells has a multitude of tied columns, but its compact model is small.
        is_sparse = len(problem.arrays.rows.weights) <= _SPARSE_DEGREE * problem.n_nodes
        if is_sparse and problem.arrays.n_cells > _SPARSE_CELLS:
            annealer.run(200, deadline.share(_Share.annealing_if_sparse), rounds=4)
            solve_compact(
                compact,
                best,
                seed,
                deadline.share(_Share.compact_if_sparse).with_effort(_FIRST_COMPACT_EFFORT),
            )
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


def _solve_parts(
    problem: CutProblem, best: Incumbent, parts: list[Ints], has_start: bool, seed: int, deadline: Deadline
) -> None:
    labels = labels_of(best.groups, problem.n_nodes)
    labels_of_parts = [labels[nodes] for nodes in parts]
    bounds = []
    proofs = set()
    nodes_left = sum(len(nodes) for nodes in parts if len(nodes) > 1)
    # The small parts come first, and leave their spare time to the large.
    for number, nodes in sorted(enumerate(parts), key=lambda numbered: len(numbered[1])):
        if len(nodes) == 1:
            continue
        if deadline.passed:  # the parts that are done still improve the answer
            bounds.append(math.inf)
            break
        part = problem.derived(members=nodes)
        start = groups_of(labels[nodes], problem.n_groups) if has_start else None
        time = deadline.share(len(nodes) / nodes_left)
        nodes_left -= len(nodes)
        answer = solve_normalised(part, partial(_maximise, start=start, seed=seed, deadline=time))
        labels_of_parts[number] = labels_of(part.check(answer.groups), len(nodes))
        bounds.append(answer.bound)
        proofs.update((answer.proof or "").removeprefix(_PARTS).split(", "))
    best.offer(groups_of(joined_labels(parts, labels_of_parts, problem.n_nodes), problem.n_groups))
    best.tighten(sum_of_bounds(bounds), _PARTS + ", ".join(sorted(proofs)))
