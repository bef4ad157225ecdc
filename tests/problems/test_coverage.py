import pickle

import numpy as np
import pytest
from scipy import sparse

from covsched import CoverageProblem, InfeasibleError, InputError, compare, export_model, solve, upper_bound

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
        (([[1], [np.inf]], 1, 1), r"weights\[1, 0\] is NaN or infinite"),
        ((sparse.csr_array([[0, -2.0]]), 1, 1), r"weights\[0, 1\] is negative"),
        (([1, 2], 1, 1), "2-D"),
        (([[1, 2], [3]], 1, 1), "array of numbers"),
        (([[1j]], 1, 1), "complex"),
        (([["1"]], 1, 1), "must be numbers"),
        ((np.ma.masked_equal([[1, 2]], 2), 1, 1), "masked"),
        (([[1e308, 1e308]], 1, 1), "overflow"),
        ((WEIGHTS, 0, 1), "n_groups must be at least 1"),
        ((WEIGHTS, 2.5, 1), "n_groups must be an integer"),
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


@pytest.mark.parametrize("method", ["greedy", "gmc", "pipage", "auto", "exact", "cp-sat", "brute-force"])
@pytest.mark.parametrize(
    ("name", "value", "optimum"),
    [("group_sizes", (3, 3), 15), ("group_size", 2, 14), ("n_groups", 3, 12), ("disjoint", False, 10)],
)
def test_an_assignment_takes_effect_after_a_solve(method, name, value, optimum):
    problem = CoverageProblem(np.diag([5, 4, 3, 2, 1]), 2, 1)
    assert solve(problem, method).value == 9
    setattr(problem, name, value)
    assert solve(problem, method).value == optimum <= upper_bound(problem)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("group_sizes", (0, 1)),
        ("group_sizes", [1]),
        ("n_groups", 0),
        ("disjoint", "no"),
        ("user_names", ["a"]),
    ],
)
def test_a_bad_assignment_is_refused_and_changes_nothing(name, value):
    problem = CoverageProblem(WEIGHTS, 2, 1)
    before = solve(problem).value, repr(problem)
    with pytest.raises(InputError, match=name.removesuffix("s")):
        setattr(problem, name, value)
    assert (solve(problem).value, repr(problem)) == before


@pytest.mark.parametrize("order", [1, -1])
def test_the_count_and_the_sizes_are_assigned_in_either_order_but_must_agree(order):
    problem = CoverageProblem(np.diag([5, 4, 3, 2, 1]), 2, [2, 1])
    first, second = [("n_groups", 3), ("group_sizes", (2, 1, 1))][::order]
    setattr(problem, *first)
    with pytest.raises(InputError, match="sizes, but n_groups is"):
        solve(problem)
    setattr(problem, *second)
    assert solve(problem).value == 14


@pytest.mark.parametrize("name", ["weights", "n_users", "n_beams"])
def test_the_weights_cannot_be_assigned(name):
    with pytest.raises(AttributeError):
        setattr(CoverageProblem(WEIGHTS, 2, 1), name, 1)


@pytest.mark.parametrize("call", [solve, compare, upper_bound, lambda problem: export_model("a.lp", problem)])
def test_another_objective_is_refused_but_other_subclasses_are_not(call):
    class Tagged(CoverageProblem):
        tag = "mine"

    class Doubled(Tagged):
        def value(self, groups):
            return 2 * super().value(groups)

    call(Tagged(WEIGHTS, 2, 1))
    with pytest.raises(InputError, match="Doubled overrides value"):
        call(Doubled(WEIGHTS, 2, 1))
