"""Schedulers by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from covsched.errors import unknown_name
from covsched.scheduling.at_random import conventional, random_groups
from covsched.scheduling.group_then_cut import group_cells
from covsched.scheduling.plan import Plan


@dataclass(frozen=True, eq=False)
class Scheduler:
    """A rule that gives every cell its groups.

    Attributes:
        plan: takes the network and the request, and the method too if there is a ``problem``.
        problem, default_method: the kind of problem that it hands to a method, if any.
        own_pilots: whether each seat has a pilot of its own, which makes τU pilots.
    """

    name: str
    plan: Callable[..., Plan]
    problem: str | None = None
    default_method: str | None = None
    own_pilots: bool = False


BUILT_IN_SCHEDULERS = {
    scheduler.name: scheduler
    for scheduler in (
        Scheduler("conventional", conventional, own_pilots=True),
        Scheduler("agnostic", partial(group_cells, aware=False), "coverage", "greedy"),
        Scheduler("aware", partial(group_cells, aware=True), "coverage", "gmc"),
        Scheduler("random", random_groups),
    )
}


def find_scheduler(name: str) -> Scheduler:
    if name not in BUILT_IN_SCHEDULERS:
        raise unknown_name("scheme", name, BUILT_IN_SCHEDULERS)
    return BUILT_IN_SCHEDULERS[name]
