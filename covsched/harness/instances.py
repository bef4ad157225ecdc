"""From a drop and a setting to the problems that methods solve."""

from collections.abc import Iterator

from covsched.harness.claims import options_for, time_limit_for
from covsched.harness.scenario import Scenario
from covsched.harness.setting import Setting
from covsched.problems import CoverageProblem, Problem, Solution
from covsched.radio.drop import Drop, Stream
from covsched.solvers.method import Method
from covsched.solvers.solve import solve


def drops_by_setting(scenario: Scenario, index: int) -> Iterator[tuple[int, Setting, Drop]]:
    """Each setting with its drop. Settings with one radio come together and share its channels."""
    for radio in dict.fromkeys(setting.radio for setting in scenario.settings):
        drop = Drop(radio, scenario.seed, index)
        yield from (
            (n, setting, drop) for n, setting in enumerate(scenario.settings) if setting.radio == radio
        )


def cell_problems(drop: Drop, setting: Setting, problem: str) -> list[CoverageProblem]:
    """Each cell's ``agnostic`` or ``aware`` problem."""
    weights = (drop.signatures.weights(cell, problem == "aware") for cell in range(setting.radio.cells))
    return [
        CoverageProblem(w, setting.n_groups, setting.group_size, disjoint=setting.disjoint) for w in weights
    ]


def method_seed(drop: Drop) -> int:
    return int(drop._rng(Stream.METHODS).integers(2**31))


def solve_in(scenario: Scenario, setting: Setting, problem: Problem, method: Method, seed: int) -> Solution:
    options = options_for(method, problem.kind, setting.fill)
    return solve(problem, method, time_limit_for(method, scenario.time_limit), seed, **options)
