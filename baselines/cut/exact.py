"""``exact`` for the cut: matching and its bounds, independent parts, then the set partition."""

import math
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from covsched._arrays import Ints
from covsched.problems import CutProblem
from covsched.problems.groups import groups_of, labels_of
from covsched.solvers.annealing import Annealer
from covsched.solvers.cut.matching import matched_start
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer
from covsched.solvers.rounding import solve_normalised, sum_of_bounds

from ..compact_stage import refuse_if_hopeless, solve_compact
from ..enumeration.stage import search_or_enumerate
from ..partition.branch_and_price import solve_partition
from .pricing import CutPricer, can_price

_FEW_CELLS, _MANY_CELLS, _SPARSE_DEGREE = 7, 8, 8
_FIRST_COMPACT_EFFORT, _PRICING_EFFORT = 0.5, 120.0


def exact_cut(problem: CutProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
    best = matched_start(problem, deadline)
    if best.proven or deadline.passed:
        return best.answer()
    if problem.arrays.n_cells > _FEW_CELLS and len(parts := _independent_parts(problem)) > 1:
        _solve_parts(problem, best, parts, seed, deadline)
        Annealer(best, CutMoves(problem), seed).use_up(deadline)
    else:
        search_or_enumerate(problem, best, partial(_search, problem, best, seed), deadline)
    return best.answer()


def _search(problem: CutProblem, best: Incumbent, seed: int, deadline: Deadline) -> None:
    annealer = Annealer(best, CutMoves(problem), seed)
    if not can_price(problem):
        refuse_if_hopeless(problem, deadline)
    else:
        # A sparse graph of many cells has a multitude of tied columns, but its compact model is small.
        if (
            problem.arrays.n_cells > 20
            and len(problem.arrays.rows.weights) <= _SPARSE_DEGREE * problem.n_nodes
        ):
            annealer.run(200, deadline.share(0.1), rounds=4)
            solve_compact(problem, best, seed, deadline.share(0.3).with_effort(_FIRST_COMPACT_EFFORT))
        if not best.proven:
            pricing = deadline.share(0.9).with_effort(_PRICING_EFFORT)
            if problem.arrays.n_cells > _MANY_CELLS:  # pricing may not finish, so a good answer comes first
                annealer.run(100, pricing.share(0.2), rounds=4)
            solve_partition(CutPricer(problem), best, annealer, seed, pricing)
    annealer.run(500, deadline.share(0.5), rounds=8)
    annealer.use_up(deadline.share(0.5))
    solve_compact(problem, best, seed, deadline)
    annealer.use_up(deadline)


def _independent_parts(problem: CutProblem) -> list[Ints]:
    """The sets of nodes that neither an edge nor a cell joins."""
    first, second, weights = problem.arrays.edges
    shape = (problem.arrays.n_cells, problem.arrays.n_cells)
    links = sparse.coo_array(
        (weights, (problem.arrays.cell[first], problem.arrays.cell[second])), shape=shape
    )
    part = connected_components(links, directed=False)[1][problem.arrays.cell]
    order = np.argsort(part, kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(part[order])) + 1), key=len)


def _solve_parts(
    problem: CutProblem, best: Incumbent, parts: list[Ints], seed: int, deadline: Deadline
) -> None:
    weights, labels = problem.weights, labels_of(best.groups, problem.n_nodes)
    bounds, proofs = [], set()
    parts = [nodes for nodes in parts if len(nodes) > 1]
    for number, nodes in enumerate(parts):
        if deadline.passed:  # the parts that are done still improve the answer
            bounds.append(math.inf)
            break
        part = CutProblem(weights[nodes][:, nodes], problem.n_groups, problem.arrays.cell[nodes])
        time = deadline.share(len(nodes) / sum(len(later) for later in parts[number:]))
        answer = solve_normalised(part, partial(exact_cut, seed=seed, deadline=time))
        labels[nodes] = labels_of(part.check(answer.groups), len(nodes))
        bounds.append(answer.bound)
        proofs.add(answer.proof or "")
    best.offer(groups_of(labels, problem.n_groups))
    best.tighten(sum_of_bounds(bounds), "independent parts: " + ", ".join(sorted(proofs)))
