"""The semidefinite tree once its heap is full, when new subproblems wait on a stack."""

import math

import numpy as np

from covsched import CutProblem
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.cut.semidefinite import exploration, tree
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent


def test_subproblems_on_the_stack_count_towards_the_bound(monkeypatch):
    monkeypatch.setattr(tree, "_MAX_BYTES", -1)
    monkeypatch.setattr(exploration.Explorer, "_improve_from", lambda *_: None)
    monkeypatch.setattr(exploration.Annealer, "run", lambda *_: None)
    problem = CutProblem(1 - np.eye(6), 2)
    incumbent = Incumbent(problem, problem.check([range(6), []]))
    tree.Tree(problem, incumbent, CutMoves(problem), 0).search(Deadline(), may_branch=False)
    assert incumbent.value == 0
    assert 3 * 3 <= incumbent.bound < math.inf
