import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from support import SMALL_FLAGS, run_command

import covsched
from covsched import Answer, CoverageProblem, CutProblem, InputError, MethodError, register, solve

PROBLEM = CoverageProblem([[3, 1, 0], [2, 2, 0], [0, 0, 4]], 2, 1)


def test_a_decorated_function_is_rescored_and_gets_what_it_names():
    @register("mine")
    def mine(problem, seed, time_limit, first=0):
        return [[first], [seed]] if time_limit == 9 else None

    solution = solve(PROBLEM, "mine", 9, 2, first=1)
    assert (solution.groups, solution.value, solution.method) == (((1,), (2,)), 8, "mine")
    assert (solution.bound, solution.gap, solution.status) == (math.inf, math.inf, "feasible")


def test_a_returned_solution_lends_only_its_groups():
    forged = covsched.Solution(((0,), ()), value=99.0, bound=99.0, method="exact", runtime=0.0)
    solution = solve(PROBLEM, lambda problem: forged)
    assert (solution.value, solution.status) == (4, "feasible")


def loosening(problem):
    problem.group_sizes = (3, 3)
    return [[0, 1, 2], []]


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda problem: [[0], [0]], "infeasible solution: user 0"),
        (lambda problem: None, "infeasible"),
        (lambda problem: 1 / 0, "ZeroDivisionError"),
        (lambda problem: sys.exit(3), "SystemExit"),
        (lambda problem: ([1 // k] for k in (1, 0)), "ZeroDivisionError"),
        (lambda problem: Answer([[0], [2]], bound=7.0), "bound 7.0 is below its value"),
        (lambda problem: Answer([[0], [2]], bound=math.nan), "bound nan"),
        (loosening, "its size is 1"),
    ],
)
def test_a_failure_carries_its_reason_and_instance(function, reason):
    with pytest.raises(MethodError, match=reason) as caught:
        solve(PROBLEM, function)
    assert caught.value.problem is PROBLEM


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(PROBLEM, "gredy"), "unknown method 'gredy' .did you mean 'greedy'"),
        (lambda: solve(PROBLEM, "matching"), "solves cut problems"),
        (lambda: solve(CutProblem(np.zeros((2, 2)), 2), "gmc"), "solves coverage problems"),
        (lambda: solve(PROBLEM, "gmc", fill=False), "no option 'fill'"),
        (lambda: solve(PROBLEM, time_limit=-1), "time_limit"),
        (lambda: solve(PROBLEM, time_limit=math.nan), "time_limit"),
        (lambda: solve(PROBLEM, seed=-1), "seed"),
        (lambda: solve(np.eye(2)), "CoverageProblem"),
        (lambda: solve(PROBLEM, "no_such_module:f"), "No module named"),
        (lambda: register("exact")(print), "built-in"),
    ],
)
def test_bad_arguments_name_their_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.slow
def test_an_installed_entry_point_brings_its_claim():
    Path("theirs.py").write_text(
        "import covsched\n"
        "@covsched.register('idle', factor=0.5)\n"
        "def idle(problem):\n"
        "    return [[]] * problem.n_groups\n"
    )
    info = Path("theirs-1.0.dist-info")
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[covsched.methods]\nidle = theirs:idle\nbroken = missing:f\n")
    done = run_command("verify", *SMALL_FLAGS, "--drops=1", "--json")
    verdicts = {row["id"]: row["verdict"] for row in json.loads(done.stdout)["claims"]}
    assert (done.returncode, verdicts["idle"]) == (0, "violated")
    assert "cannot load method 'broken'" in done.stderr


def test_a_plug_in_keeps_its_own_progress_option():
    assert solve(PROBLEM, lambda problem, progress: [[progress], []], progress=2).groups == ((2,), ())


@pytest.mark.parametrize("name", ["random", "tabu", "max-cut"])
def test_the_names_of_the_cell_free_methods_are_reserved_too(name):
    with pytest.raises(InputError, match="is a built-in method"):
        register(name)(lambda problem: [])
