"""The last stage of ``exact``: the compact model, with a warm start and symmetry breaking."""

import numpy as np

from covsched._arrays import Ints
from covsched.problems import CoverageProblem, LinearProblem
from covsched.problems.groups import labels_of
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

from .greedy_incumbent import absorb
from .milp.compact import MAX_NONZEROS, compact_model, compact_nonzeros, refuse_if_too_large


def refuse_if_hopeless(problem: LinearProblem, deadline: Deadline) -> None:
    """With no time limit only a proof will do, so the model of last resort must be small enough to build."""
    if not deadline.limited:
        refuse_if_too_large(problem)


def solve_compact(problem: LinearProblem, best: Incumbent, seed: int, deadline: Deadline) -> None:
    nonzeros = compact_nonzeros(problem)
    if best.proven or deadline.passed or nonzeros > MAX_NONZEROS or deadline.remaining < nonzeros * 1e-6:
        return
    from .milp.cp_sat import solve_cp_sat

    model = compact_model(problem)
    allowed, labels = _canonical_groups(problem, labels_of(best.groups, len(problem.arrays.rows.starts) - 1))
    model.milp.upper[: allowed.size] *= allowed.ravel()
    hint = (labels[:, None] == np.arange(problem.n_groups)).ravel().astype(np.float64)
    absorb(
        best, model, solve_cp_sat(model.milp, deadline, seed, enough=best.bound, hint=hint), "compact MILP"
    )


def _canonical_groups(problem: LinearProblem, labels: Ints) -> tuple[Ints, Ints]:
    """Shape (member, group): where each member may go. Also the incumbent's labels, renumbered to fit.

    Interchangeable groups can be numbered in the order in which a list of the members first uses them.
    The j-th member then sits in one of the first j.
    """
    order = np.argsort(-problem.arrays.rows.totals(), kind="stable")
    if isinstance(problem, CoverageProblem):
        kinds = problem.arrays.seats
    else:  # the largest cell first: its nodes all differ, which then fixes their pilots
        kinds = np.zeros(problem.n_groups, np.int64)
        order = order[
            np.argsort(problem.arrays.cell[order] != np.bincount(problem.arrays.cell).argmax(), kind="stable")
        ]
    position = np.argsort(order)
    first_use = np.full(problem.n_groups, len(order))
    np.minimum.at(first_use, labels[labels >= 0], position[labels >= 0])
    rank, renumbered = np.empty(problem.n_groups, np.int64), np.full(problem.n_groups + 1, -1)
    for kind in np.unique(kinds):
        groups = np.flatnonzero(kinds == kind)
        rank[groups] = np.arange(len(groups))
        renumbered[groups[np.argsort(first_use[groups], kind="stable")]] = groups
    return (rank <= position[:, None]).astype(np.int64), renumbered[labels]
