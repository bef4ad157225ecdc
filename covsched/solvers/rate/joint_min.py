"""The scheme ``joint-min``: ``joint``'s plan, changed in favour of the worst user on sampled channels.

With x_k = log(SE_k) on the samples, it maximises (1 - w) mean(x) - (w / β) log Σ exp(-β x_k). The mean is
weighted by the priorities, and the second term is a soft minimum, of sharpness β and with the share w.
"""

from collections.abc import Callable

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.settings.link import Link
from covsched.solvers.deadline import Deadline
from covsched.solvers.minimising import minimise
from covsched.solvers.rate.joint import LEAST_LOG_POWER, Joint, JointProblem, solve_jointly
from covsched.solvers.rate.sampled import Objective, SampledLink

#: The objective is the mean of log(SE), and this share of a soft minimum of it. Under zero-forcing, helping
#: the worst user costs the others more.
_SHARE_UNDER_MMSE = 0.65
_SHARE_UNDER_ZERO_FORCING = 0.4
_SHARPNESS = 4.0
_MOST_FAVOUR = 10.0
_EVALUATIONS = 25
_WEIGHT_OF_THE_WEAK_UNDER_MR = 0.3


def solve_for_the_worst(
    problem_with: Callable[[Floats], JointProblem],
    priorities: Floats,
    link: Link,
    seed: int,
    deadline: Deadline,
) -> Joint:
    """Return a plan that favours the worst user. ``problem_with`` makes the problem for given priorities.

    A second run of ``joint`` gives higher priorities to the users who are weak on the samples, and the
    better plan is kept. Its data powers are then optimised on the samples.
    """
    problem = problem_with(priorities)
    longest = link.coherence - 1
    if link.receiver == "mr":  # whose closed form is exact
        return solve_jointly(problem, longest, seed, deadline, _WEIGHT_OF_THE_WEAK_UNDER_MR)
    weights = (priorities * problem.arrays.is_eligible).ravel()
    objective = _objective(
        weights, _SHARE_UNDER_MMSE if "mmse" in link.receiver else _SHARE_UNDER_ZERO_FORCING
    )

    def sampled(plan: Joint) -> SampledLink:
        planned = problem.derived(group_sizes=(problem.n_users,) * len(plan.groups), shares=plan.shares)
        return SampledLink(planned.arrays.model, link, plan.groups, seed)

    plan = solve_jointly(problem, longest, seed, deadline.share())
    if deadline.passed or not weights.any():
        return plan
    rates = sampled(plan).rates(plan.shares[1])

    favour = np.clip(np.median(rates[weights > 0]) / rates, 1, _MOST_FAVOUR).reshape(priorities.shape)
    second_plan = solve_jointly(problem_with(priorities * favour), longest, seed, deadline.share())
    if objective(sampled(second_plan).rates(second_plan.shares[1]))[0] > objective(rates)[0]:
        plan = second_plan
    return plan if deadline.passed else _with_data_powers(plan, sampled(plan), objective, deadline)


def _objective(weights: Floats, share: float) -> Objective:
    """Return the module's objective as a function of the SEs. A user of weight 0 plays no part."""

    def value_and_gradient(rates: Floats) -> tuple[float, Floats]:
        logs = np.log(rates)
        in_the_mean = weights / weights.sum()
        exponents = np.where(weights > 0, -_SHARPNESS * logs, -np.inf)
        log_sum = np.logaddexp.reduce(exponents)
        value = (1 - share) * in_the_mean @ logs - share * log_sum / _SHARPNESS
        by_logs = (1 - share) * in_the_mean + share * np.exp(exponents - log_sum)
        return float(value), by_logs / rates

    return value_and_gradient


def _with_data_powers(plan: Joint, link: SampledLink, objective: Objective, deadline: Deadline) -> Joint:
    """Return the plan with its data powers optimised on the sampled channels, by L-BFGS-B."""

    def loss(log_powers: Floats) -> tuple[float, Floats]:
        powers = np.exp(log_powers)
        value, gradient = link.value_and_gradient(powers, objective)
        return -value, -gradient * powers

    found = minimise(loss, np.log(plan.shares[1]), LEAST_LOG_POWER, 0.0, deadline, maxfun=_EVALUATIONS)
    return plan._replace(shares=np.array([plan.shares[0], np.exp(found)]))
