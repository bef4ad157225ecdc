"""Each stage of ``exact`` on its own against brute force.

The annealer solves small instances outright, which would hide a stage that cuts off the optimum. So these
tests switch it off, or start one step short of the optimum.
"""

import pytest
from hypothesis import given, settings
from oracle import ROUTES, solve_by
from support import close, coverage_problems, cut_problems, scaled, slow_but_for

from covsched import solve
from covsched.baselines.coverage.compact import CompactCoverage
from covsched.baselines.cut.compact import CompactCut
from covsched.baselines.milp.compact_stage import solve_compact
from covsched.solvers.deadline import NO_DEADLINE
from covsched.solvers.incumbent import Incumbent

crowded = coverage_problems(min_users=7, max_users=11, max_beams=12, disjoint=True)
graphs = cut_problems(min_nodes=7, max_nodes=11)


@pytest.mark.parametrize(
    "route", slow_but_for("columns", [route for route in ROUTES if route != "as shipped"])
)
@settings(max_examples=scaled(100))
@given(problem=crowded | graphs)
def test_each_stage_finds_the_optimum_unaided(route, problem):
    optimum, solution = solve(problem, "brute-force").value, solve_by(route, problem)[0]
    assert (solution.status, solution.value) == ("optimal", close(optimum))
    assert solution.bound >= optimum


@given(coverage_problems(disjoint=True) | cut_problems())
def test_symmetry_breaking_keeps_an_optimum(problem):
    incumbent = Incumbent(problem, solve(problem, "greedy").groups)
    compact = CompactCut(problem) if problem.kind == "cut" else CompactCoverage(problem)
    solve_compact(compact, incumbent, 0, NO_DEADLINE)
    optimum = solve(problem, "brute-force").value
    assert incumbent.value == close(optimum)
    assert incumbent.proven and incumbent.bound >= optimum
