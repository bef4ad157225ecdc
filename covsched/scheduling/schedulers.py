"""The table of built-in schedulers, and the lookup of any scheduler by name."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from covsched.errors import InputError, unknown_name
from covsched.scheduling.at_random import conventional, orthogonal, random_groups
from covsched.scheduling.cell_free import by_closed_form
from covsched.scheduling.for_rate import for_rate, joint
from covsched.scheduling.group_then_cut import group_cells
from covsched.scheduling.literature.colouring import colouring
from covsched.scheduling.literature.least_contamination import least_contamination
from covsched.scheduling.literature.similarity import similarity
from covsched.scheduling.literature.smart import smart
from covsched.scheduling.plan import Plan
from covsched.scheduling.plug_in import run_plug_in
from covsched.settings.link import LINK_KEYS, MODELLED_KEYS
from covsched.solvers.method import Method
from covsched.solvers.registry import SCHEDULE, find_method, method_names, plug_in_names


@dataclass(frozen=True, eq=False)
class Scheduler:
    """A rule that gives every cell its groups.

    Attributes:
        plan: takes the network and the request, and the scheme's method if it has one.
        problem, default_method: the kind of problem that it hands to a method, if any.
        own_pilots: whether each of a cell's users has a pilot of its own, which makes τU pilots.
        link_keys: the settings of the link on which its plan depends.
        needs_signatures: whether it leaves out a user whose signature is empty, under any link.
        serves_everyone: whether it serves every user who has a channel, on as many pilots as it chooses.
        chooses_powers: whether it always sets the transmit powers. For a plug-in, each plan shows that.
        plug_in: the user's method, if it is one.
    """

    name: str
    plan: Callable[..., Plan]
    problem: str | None = None
    default_method: str | None = None
    own_pilots: bool = False
    link_keys: tuple[str, ...] = ()
    needs_signatures: bool = False
    serves_everyone: bool = False
    chooses_powers: bool = False
    plug_in: Method | None = None


BUILT_IN_SCHEDULERS = {
    scheduler.name: scheduler
    for scheduler in (
        Scheduler("conventional", conventional, own_pilots=True),
        Scheduler("agnostic", partial(group_cells, aware=False), "coverage", "greedy", needs_signatures=True),
        Scheduler("aware", partial(group_cells, aware=True), "coverage", "gmc", needs_signatures=True),
        Scheduler("random", random_groups, needs_signatures=True),
        Scheduler(
            "rate",
            partial(for_rate, objective="sum"),
            "rate",
            "auto",
            link_keys=MODELLED_KEYS,
            needs_signatures=True,
        ),
        Scheduler(
            "fair",
            partial(for_rate, objective="fair"),
            "rate",
            "auto",
            link_keys=MODELLED_KEYS,
            needs_signatures=True,
        ),
        Scheduler("joint", joint, link_keys=MODELLED_KEYS, serves_everyone=True, chooses_powers=True),
        Scheduler(
            "joint-min",
            partial(joint, favours_the_worst=True),
            link_keys=MODELLED_KEYS,
            serves_everyone=True,
            chooses_powers=True,
        ),
        Scheduler("orthogonal", orthogonal, own_pilots=True, serves_everyone=True),
        Scheduler("pilots", by_closed_form, "pilots", "auto", link_keys=("snr_db", "coherence")),
        Scheduler("similarity", similarity),
        Scheduler("smart", smart, own_pilots=True),
        Scheduler("colouring", colouring, "cut", own_pilots=True),
        Scheduler("least-contamination", least_contamination, own_pilots=True),
    )
}


def find_scheduler(scheduler: str | Callable[..., Any]) -> Scheduler:
    """Return the scheduler for a name, a ``module:function`` path or a function."""
    if isinstance(scheduler, str) and ":" not in scheduler:
        if scheduler in BUILT_IN_SCHEDULERS:
            if scheduler in plug_in_names() and SCHEDULE in find_method(scheduler).functions:
                raise InputError(f"{scheduler!r} is a built-in scheme; give your scheduler another name")
            return BUILT_IN_SCHEDULERS[scheduler]
        if scheduler not in {*plug_in_names(), *method_names()}:
            raise unknown_name(
                "scheme", scheduler, [*BUILT_IN_SCHEDULERS, *plug_in_names(), "MODULE:FUNCTION"]
            )
    method = find_method(scheduler)
    if SCHEDULE not in method.functions or not _takes_three(method.functions[SCHEDULE]):
        raise InputError(
            f"{method.name!r} is no scheduler, which is a function (network, n_groups, group_size). "
            f"To use a method, name its problem too, as in 'aware/{method.name}', or list it in methods"
        )
    return Scheduler(method.name, partial(run_plug_in, method), link_keys=tuple(LINK_KEYS), plug_in=method)


def _takes_three(function: Callable[..., Any]) -> bool:
    """Return whether the function accepts three positional arguments, as a scheduler must."""
    try:
        inspect.signature(function).bind_partial(None, None, None)
    except TypeError:
        return False
    except ValueError:  # a compiled function may have no signature
        pass
    return True
