import pickle

import numpy as np
import pytest
from scipy import sparse

from covsched import CoverageProblem, InfeasibleError, InputError, solve

WEIGHTS = [[3, 1, 0], [2, 2, 0], [0, 0, 4]]


@pytest.mark.parametrize(
    "form",
    [list, np.asfortranarray, np.float16, np.uint8, sparse.csr_matrix, sparse.coo_array, sparse.lil_array],
)
def test_every_form_of_matrix_gives_the_same_value(form):
    assert CoverageProblem(form(WEIGHTS), 2, [2, 1]).value([[1, 0], [2]]) == 3 + 2 + 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, np.nan]], 1, 1), r"weights\[0, 1\] is NaN"),
        (([[1], [np.inf]], 1, 1), r"weights\[1, 0\] is infinite"),
        ((sparse.csr_array([[0, -2.0]]), 1, 1), r"weights\[0, 1\] is negative"),
        (([1, 2], 1, 1), "2-D"),
        (([[1, 2], [3]], 1, 1), "matrix of numbers"),
        (([[1j]], 1, 1), "complex"),
        (([["1"]], 1, 1), "must be numbers"),
        ((np.ma.masked_equal([[1, 2]], 2), 1, 1), "masked"),
        (([[1e308, 1e308]], 1, 1), "overflow"),
        ((WEIGHTS, 0, 1), "n_groups must be at least 1"),
        ((WEIGHTS, 2.5, 1), "n_groups must be a whole number"),
        ((WEIGHTS, 10**9, 1), "limit"),
        ((WEIGHTS, 2, [1, 0]), r"group_size\[1\]"),
        ((WEIGHTS, 2, [1, 1, 1]), "3 sizes"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        CoverageProblem(*arguments)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([[0]], "1 groups"),
        ([[0], [0]], "user 0 is in groups 0 and 1"),
        ([[0, 0], []], "twice"),
        ([[0], [1, 2]], "its size is 1"),
        ([[-1], []], "outside"),
        ([[3], []], "outside"),
        ([[0.5], []], "indices"),
        ([[True], []], "boolean"),
        (None, "indices"),
    ],
)
def test_infeasible_groups_are_refused(groups, message):
    with pytest.raises(InfeasibleError, match=message):
        CoverageProblem(WEIGHTS, 2, [2, 1]).value(groups)


def test_the_printed_form_lets_a_user_join_every_group():
    assert CoverageProblem(WEIGHTS, 2, 1, disjoint=False).value([[2], [2]]) == 8


def test_the_callers_matrix_is_neither_changed_nor_shared():
    untidy = sparse.csr_array(([1.0, 0.0, 2.0, 2.0], [2, 1, 0, 0], [0, 4]), shape=(1, 3))
    problem = CoverageProblem(untidy, 1, 1)
    assert untidy.data.tolist() == [1, 0, 2, 2] and untidy.indices.tolist() == [2, 1, 0, 0]
    untidy.data[:] = 9
    problem.weights.data[:] = 9
    assert solve(problem).value == 5


def test_a_pickled_problem_keeps_everything():
    copy = pickle.loads(
        pickle.dumps(CoverageProblem(WEIGHTS, 2, [2, 1], disjoint=False, user_names=["a", "b", "c"]))
    )
    assert (copy.group_sizes, copy.disjoint, copy.user_names) == ((2, 1), False, ("a", "b", "c"))
    assert copy.weights.toarray().tolist() == WEIGHTS
