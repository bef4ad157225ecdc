import contextlib
import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from support import close, rate_problems, scaled

import covsched
from covsched import InfeasibleError, RateProblem, TooLargeError, solve
from covsched.cli.main import main
from covsched.solvers.annealing import Annealer


def small_network(index, users=8):
    drop = covsched.Drop(covsched.Radio(cells=3, users=users, signature="statistical"), 555, index)
    return RateProblem(drop.signatures.powers, 2, 3)


@pytest.mark.slow
@given(rate_problems(cells=(1, 2)))
def test_brute_force_tries_every_labelling(problem):
    values = []
    for labels in itertools.product(range(-1, problem.n_groups), repeat=problem.n_cells * problem.n_users):
        with contextlib.suppress(InfeasibleError):
            values.append(
                problem.value([np.flatnonzero(np.equal(labels, k)) for k in range(problem.n_groups)])
            )
    assert solve(problem, "brute-force").value == max(values)


@pytest.mark.slow
@settings(max_examples=scaled(120))
@given(rate_problems(users=(2, 3)) | rate_problems(cells=(2, 2), users=(4, 5)))
def test_exact_finds_the_optimum_unaided_and_every_bound_holds(problem):
    optimum = solve(problem, "brute-force").value
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Annealer, "finish", lambda *_: None)
        solution = solve(problem, "exact")
    assert (solution.status, solution.value) == ("optimal", close(optimum)) and "model" in solution.proof
    assert min(solution.bound, covsched.upper_bound(problem), solve(problem, "exact", 0).bound) >= optimum


@pytest.mark.slow
def test_three_cells_of_eight_are_proven_and_a_cut_off_search_keeps_a_valid_bound():
    problem = small_network(3)
    solution = solve(problem, "exact")
    assert solution.status == "optimal" and solve(problem).value >= 0.99 * solution.value
    assert all(solve(problem, "exact", limit).bound >= solution.value for limit in (0.02, 0.05, 0.1))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "brute-force"])
def test_what_cannot_finish_is_refused(method):
    with pytest.raises(TooLargeError, match="limit"):
        solve(small_network(0, users=25), method)
    assert solve(small_network(0, users=25), "exact", 0.05).status == "feasible"


@pytest.mark.slow
def test_the_commands_say_that_optimal_is_about_the_model(capsys):
    covsched.write_problem("rate.json", small_network(0, users=3))
    for command in (["solve", "--method=exact", "--out=rate.csv"], ["compare"]):
        assert main([*command, "rate.json"]) == 0
        assert "about the model of the rate" in capsys.readouterr().out
    assert main(["export", "rate.json", "--out=rate.lp"]) == 2


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["mr", "rzf", "m-mmse"])
@pytest.mark.parametrize("faintness", [1e-70, 1e-85, 1e-158, 1e-160, 1e-310])
def test_a_vanishing_user_is_worth_as_much_as_a_weak_one(receiver, faintness):
    powers = np.random.default_rng(0).random((2, 2, 3, 4))
    powers[:, 0, 1] *= faintness
    problem = covsched.RateProblem(powers, 1, 3, receiver=receiver)
    solution = covsched.solve(problem, "exact")
    assert solution.status == "optimal"
    powers[:, 0, 1] = 1e-20
    merely_weak = covsched.RateProblem(powers, 1, 3, receiver=receiver)
    assert solution.value == pytest.approx(merely_weak.value(solution.groups), rel=1e-9)


@pytest.mark.slow
def test_a_nan_in_the_model_is_an_error_and_never_a_value():
    problem = covsched.RateProblem(np.ones((1, 1, 2, 2)), 1, 1)
    vars(problem)["arrays"] = replace(problem.arrays, model=problem.arrays.model._replace(bits=np.nan))
    with pytest.raises(covsched.MethodError, match="no finite value"):
        covsched.solve(problem, "exact")


@pytest.mark.slow
def test_a_gap_ends_the_tree_early_with_a_valid_bound():
    problem = small_network(3)
    optimum = solve(problem, "exact").value
    assert covsched.upper_bound(problem) > 1.5 * optimum  # so only the tree can close this gap
    solution = solve(problem, "exact", gap=0.2)
    assert 1.001 * optimum < solution.bound <= solution.value / 0.8
