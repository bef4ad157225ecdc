"""The simple baselines with power control, against which a scheme that chooses powers is judged."""

import math
from collections.abc import Iterator

from covsched.problems import CoverageProblem
from covsched.radio.network import Network
from covsched.radio.powers import controlled_powers, own_gains
from covsched.radio.schedule import Schedule
from covsched.radio.signatures import Signatures
from covsched.scheduling.plan import Plan
from covsched.scheduling.schedulers import BUILT_IN_SCHEDULERS
from covsched.scheduling.schemes import Scheme
from covsched.solvers.running import run_method

BEST_SIMPLE = "best-simple"
POWER_RULES = ("none", "fractional:0.5", *(f"window:{db}" for db in (0, 10, 20, 30, 40)))
_GROUP_SIZES = (1, 2, 3, 5, 10)


def baseline_for(scheme: Scheme) -> Scheme:
    """Return the ``best-simple`` baseline on the scheme's link.

    Only its name and link matter. It borrows the scheduler ``joint`` because both serve everyone.
    """
    link = "/".join(filter(None, (scheme.estimator, scheme.receiver)))
    name = f"{BEST_SIMPLE}@{link}" if link else BEST_SIMPLE
    return Scheme(name, BUILT_IN_SCHEDULERS["joint"], estimator=scheme.estimator, receiver=scheme.receiver)


def simple_plans(network: Network) -> Iterator[tuple[str, Plan]]:
    """Yield each simple plan, with its power rule. All serve everyone, and leave room for data."""
    users = max(int(network.has_channel.sum(axis=1).max()), 1)
    lengths = {min(math.ceil(users / size), network.link.coherence - 1) for size in _GROUP_SIZES}
    for rule in POWER_RULES:
        for n_pilots in sorted(lengths):
            yield rule, simple_plan(network, n_pilots, math.ceil(users / n_pilots), rule)


def simple_plan(network: Network, n_pilots: int, group_size: int, rule: str) -> Plan:
    """Return the groups of ``aware``, or a pilot for each user if the size is 1, at a rule's powers."""
    shares = controlled_powers(rule, own_gains(network.powers))
    signatures = network.signatures.at_powers(shares)
    groups = (_aware_for_all(signatures, cell, n_pilots, group_size) for cell in range(len(shares)))
    return Plan(Schedule(groups), pilot_powers=shares, data_powers=shares)


def _aware_for_all(signatures: Signatures, cell: int, n_pilots: int, group_size: int) -> list[list[int]]:
    """Group all users of one cell who have a channel.

    A user whom ``aware`` leaves out joins the group, among those not full, whose beam powers overlap least
    with its own.
    """
    groups: list[list[int]] = [[] for _ in range(n_pilots)]
    if group_size > 1:
        problem = CoverageProblem(signatures.weights(cell, aware=True), n_pilots, group_size)
        groups = list(map(list, run_method(problem, "gmc", None, 0).groups))
    powers = signatures.powers[cell, cell]
    heard = signatures.has_channel[cell].nonzero()[0].tolist()
    for user in sorted(set(heard).difference(*groups)):
        open_groups = [group for group in groups if len(group) < group_size]
        min(open_groups, key=lambda group: powers[group].sum(axis=0) @ powers[user]).append(user)
    return groups
