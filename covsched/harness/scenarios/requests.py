"""What a setting asks of the schedulers in one drop."""

from covsched.harness.claims import options_for
from covsched.harness.scenarios.scenario import Scenario
from covsched.harness.scenarios.setting import Setting
from covsched.problems import Problem, Solution
from covsched.radio.network import ChannelDrop
from covsched.radio.streams import Stream
from covsched.scheduling.plan import Request
from covsched.solvers.method import Method
from covsched.solvers.running import run_method


def method_seed(drop: ChannelDrop) -> int:
    """Return the seed that every solver gets in this drop."""
    return drop.streams.integer(Stream.METHODS)


def request_for(scenario: Scenario, setting: Setting, drop: ChannelDrop) -> Request:
    """Build the schedulers' request for a setting and a drop, with the scenario's time limits."""
    seed = method_seed(drop)

    def solve_in_study(problem: Problem, method: Method) -> Solution:
        options = options_for(method, problem.kind, setting.fill)
        return run_method(problem, method, scenario.limits.of(problem, method), seed, **options)

    return Request(
        setting.n_groups,
        setting.group_size,
        setting.weighting,
        drop.streams,
        solve_in_study,
        setting.disjoint,
        setting.fill,
        time_limit=scenario.solve_time_limit,
        pilot_options=setting.pilot_options,
    )
