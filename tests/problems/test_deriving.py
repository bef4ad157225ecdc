"""A derived problem is the part or the variant that was asked for, and its source stays as it was."""

import numpy as np
import pytest

from covsched import CoverageProblem, CutProblem, PilotProblem

WEIGHTS = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
MEMBERS = np.array([3, 0, 2])


def test_coverage():
    problem = CoverageProblem(WEIGHTS, 2, 2, disjoint=False)
    part = problem.derived(members=MEMBERS, group_sizes=[3])
    assert (part.weights.toarray().tolist(), part.group_sizes) == (WEIGHTS[MEMBERS].tolist(), (3,))
    assert (problem.n_users, problem.group_sizes, problem.disjoint) == (4, (2, 2), False)


def test_a_part_of_a_graph_keeps_its_cells():
    problem = CutProblem(WEIGHTS, 2, cells=[0, 1, 1, 0])
    part = problem.derived(members=MEMBERS)
    assert (part.cells, part.value([[0, 2], [1]])) == ((0, 0, 1), 3 + 2)
    assert problem.weights.toarray().tolist() == WEIGHTS.tolist()


def test_a_part_of_a_network_keeps_the_load_of_the_whole():
    problem = PilotProblem(WEIGHTS, 2)
    whole = problem.rates([[0, 2, 3], [1]])
    assert problem.derived(members=MEMBERS).rates([[0, 1, 2], []]) == pytest.approx(whole[MEMBERS])
    assert problem.rates([[0, 2, 3], [1]]).tolist() == whole.tolist()
