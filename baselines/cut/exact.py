"""``exact`` for the cut: matching and its bound, independent parts, then the set partition."""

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
from covsched.solvers.value_steps import next_value

from ..compact_stage import refuse_if_hopeless, solve_compact
from ..enumeration import search_or_enumerate
from ..milp.column_generation import branch, relax, whole_point
from .partition import columns_of, partition_columns, partition_model

MAX_PARTITION_NONZEROS = 30_000_000
_NONZEROS_A_SECOND = 1e7  # well below the speed of building them
_MAX_COLUMNS_WITHOUT_CELLS = 2**12
_FIRST_BRANCHING_COLUMNS = 500


def exact_cut(problem: CutProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
    best = matched_start(problem, deadline)
    if best.proven or deadline.passed:
        return best.answer()
    if not _partition_fits(problem, deadline) and len(parts := _independent_parts(problem)) > 1:
        _solve_parts(problem, best, parts, seed, deadline)
    else:
        search_or_enumerate(problem, best, partial(_search, problem, best, seed), deadline)
    return best.answer()


def _search(problem: CutProblem, best: Incumbent, seed: int, deadline: Deadline) -> None:
    if _partition_fits(problem, deadline):
        _solve_partition(problem, best, seed, deadline)
    else:
        refuse_if_hopeless(problem, deadline)
        Annealer(best, CutMoves(problem), seed).run(500, deadline.share(0.3), rounds=8)
    solve_compact(problem, best, seed, deadline)


def _partition_fits(problem: CutProblem, deadline: Deadline) -> bool:
    columns = partition_columns(problem)
    if problem.arrays.n_cells == problem.n_nodes:
        return columns <= _MAX_COLUMNS_WITHOUT_CELLS
    return columns * (problem.arrays.n_cells + 1) <= min(
        MAX_PARTITION_NONZEROS, deadline.remaining * _NONZEROS_A_SECOND
    )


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
    for nodes in (nodes for nodes in parts if len(nodes) > 1):
        if deadline.passed:
            return
        part = CutProblem(weights[nodes][:, nodes], problem.n_groups, problem.arrays.cell[nodes])
        answer = solve_normalised(part, partial(exact_cut, seed=seed, deadline=deadline.share(0.8)))
        labels[nodes] = labels_of(part.check(answer.groups), len(nodes))
        bounds.append(answer.bound)
        proofs.add(answer.proof or "")
    best.offer(groups_of(labels, problem.n_groups))
    best.tighten(sum_of_bounds(bounds), "independent parts: " + ", ".join(sorted(proofs)))


def _solve_partition(problem: CutProblem, best: Incumbent, seed: int, deadline: Deadline) -> None:
    milp, decode, _ = partition_model(problem)
    relaxation = relax(milp, columns_of(problem, best.groups), deadline.share(0.8))
    if relaxation is None:
        return
    best.tighten(relaxation.bound, "set partition")
    if (values := whole_point(milp, relaxation)) is not None:
        best.offer(decode(values))
    if not best.proven:
        Annealer(best, CutMoves(problem), seed).run(
            100, deadline.share(0.2), rounds=2 + len(milp.objective) // 10_000
        )
    columns = _FIRST_BRANCHING_COLUMNS
    while (
        not best.proven
        and not deadline.passed
        and columns < 4 * len(milp.objective) + _FIRST_BRANCHING_COLUMNS
    ):
        values, bound = branch(milp, relaxation, next_value(problem, best.value), columns, deadline, seed)
        best.tighten_better(bound, "set partition")
        if values is not None:
            best.offer(decode(values))
        columns *= 4
