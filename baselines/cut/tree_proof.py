"""Certificates from semidefinite branch and cut: its tree of splits, with the dual values of each leaf."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from covsched.problems import CutProblem, Groups
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.cut.semidefinite.duality import DualSolution
from covsched.solvers.cut.semidefinite.tree import Record, Tree, latest_record
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

from ..proofs.goal import Goal, Proof


def leaf_steps(problem: CutProblem) -> float:
    """Return the checker's steps for a leaf, apart from those for its inequalities."""
    return 2 * problem.n_nodes**2 + problem.n_nodes**3 / 30


def _graph_of(problem: CutProblem) -> tuple[Any, ...]:
    """Return everything that the bounds of a search depend on."""
    return problem.n_groups, problem.arrays.cell, *problem.arrays.rows


def recorded_proof(problem: CutProblem, goal: Goal, max_steps: float) -> Proof | None:
    """Return the proof that the latest search has recorded, if that was a search on the same graph."""
    for searched, record in list(latest_record):
        if all(map(np.array_equal, _graph_of(problem), _graph_of(searched))):
            return _as_proof(problem, record, goal, max_steps)
    return None


def searched_proof(
    problem: CutProblem, groups: Groups, goal: Goal, max_steps: float, deadline: Deadline
) -> Proof | None:
    """Run branch and cut from the solution ``groups``, and return the proof of the bound that it reaches."""
    tree = Tree(problem, Incumbent(problem, groups), CutMoves(problem), 0)
    tree.search(deadline, max_recorded=2 * max_steps / leaf_steps(problem))  # what the checker can afford
    return _as_proof(problem, tree.record, goal, max_steps)


def _as_proof(problem: CutProblem, record: Record, goal: Goal, max_steps: float) -> Proof | None:
    """Return the best proof among the first subproblems, as far as the checker can afford their leaves."""
    affordable = []
    steps = 0.0
    for number, (duals, _) in list(record.items()):
        steps += leaf_steps(problem) + (duals.inequalities.sizes**2).sum() / 4
        if steps > 2 * max_steps:  # only about half of the subproblems are leaves
            break
        affordable.append(number)

    # A subproblem is bounded by its own dual values, and by the higher of its two children.
    bounds = defaultdict[int, float](lambda: math.inf)
    for number in reversed(affordable):
        bounds[number] = min(record[number][0].bound, max(bounds[2 * number], bounds[2 * number + 1]))

    def subtree(number: int) -> dict[str, Any]:
        """Return a leaf if that is as strong as the whole proof, and otherwise a split."""
        duals, pair = record[number]
        if duals.bound <= bounds[1]:
            return _leaf(duals, problem.n_nodes, goal)
        return {
            "kind": "split",
            "pair": pair,
            "apart": subtree(2 * number),
            "together": subtree(2 * number + 1),
        }

    return Proof(subtree(1), goal.floored(bounds[1])) if bounds[1] < math.inf else None


def _leaf(duals: DualSolution, n_nodes: int, goal: Goal) -> dict[str, Any]:
    """Return a leaf in the file's form, in which a node of the problem stands for each contracted node."""
    diagonal = np.zeros(n_nodes)
    diagonal[duals.representatives] = duals.diagonal
    nodes, signs, sizes, _, multipliers = duals.inequalities
    columns = goal.listed(multipliers), duals.representatives[nodes].tolist(), signs.tolist(), sizes.tolist()
    inequalities = [
        [dual, nodes[:size], signs[:size]] for dual, nodes, signs, size in zip(*columns, strict=True)
    ]
    return {"kind": "semidefinite", "prices": goal.listed(diagonal), "inequalities": inequalities}
