"""Schemes: how users are grouped, and how the groups then get their pilots."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from covsched.errors import InputError, require_known
from covsched.radio.network import Network
from covsched.radio.signatures import Signatures
from covsched.scheduling.schedulers import BUILT_IN_SCHEDULERS, Scheduler, find_scheduler
from covsched.settings.checks import one_of
from covsched.settings.link import (
    AUTO_ESTIMATOR,
    ESTIMATORS,
    PAPER_ESTIMATOR,
    RECEIVERS,
    Link,
    changed_link,
    default_estimator,
)
from covsched.settings.study import WEIGHTINGS
from covsched.solvers.method import Method
from covsched.solvers.registry import MethodLike, command_line_name, find_method

DEFAULT_SCHEMES = ("conventional", "agnostic", "aware")
SchemeLike = str | Callable[..., Any]


@dataclass(frozen=True)
class Scheme:
    """A scheduler with its method, and optionally a cut that then gives the groups their pilots.

    ``weighting``, ``estimator`` and ``receiver`` override the setting's for this scheme alone.
    """

    name: str
    scheduler: Scheduler
    method: Method | None = None
    cut_method: Method | None = None
    weighting: str | None = None
    estimator: str | None = None
    receiver: str | None = None

    @property
    def methods(self) -> list[Method]:
        """The methods that the scheme runs, a plug-in scheduler included."""
        return [method for method in (self.method or self.scheduler.plug_in, self.cut_method) if method]

    def command_line_name(self) -> str:
        """Return the name for ``--scheme``, with an import path for each method that needs one."""
        paths = {method.name: command_line_name(method) for method in self.methods}
        return paths.get(self.name) or "".join(
            paths.get(part, part) for part in re.split("([/+@])", self.name)
        )

    def pilot_length(self, n_groups: int, group_size: int) -> int:
        """Return the number of pilots, or its lower bound of 1 for a scheme that chooses it."""
        if self.scheduler.serves_everyone:
            return 1
        return n_groups * (group_size if self.scheduler.own_pilots else 1)

    def estimator_for(self, asked: str | None, receiver: str | None) -> str:
        """Return the estimator in use. In the paper, users with pilots of their own are not projected."""
        estimator = self.estimator or asked or AUTO_ESTIMATOR
        of_the_paper = "ls" if self.scheduler.own_pilots else "projected"
        if estimator == AUTO_ESTIMATOR:
            return default_estimator(receiver, of_the_paper)
        return of_the_paper if estimator == PAPER_ESTIMATOR else estimator

    def link(self, keywords: Mapping[str, Any]) -> Link:
        """Build the link from keywords of `Link`, with the scheme's own estimator and receiver."""
        receiver = self.receiver or keywords.get("receiver")
        estimator = self.estimator_for(keywords.get("estimator"), receiver)
        return changed_link(Link(), {**keywords, "estimator": estimator, "receiver": receiver})

    def needs_signatures(self, link: Link) -> bool:
        """Return whether the scheme, on this link, leaves out users whose signature is empty."""
        is_projected = link.estimator == "projected" and not self.scheduler.serves_everyone
        return self.scheduler.needs_signatures or is_projected

    def network(self, signatures: Signatures, cell_sizes: tuple[int, ...], link: Link) -> Network:
        """Return the scheduler's input. If it serves everyone, empty signatures are filled in first."""
        return Network(
            signatures.for_everyone() if self.scheduler.serves_everyone else signatures, cell_sizes, link
        )


def parse_scheme(name: SchemeLike) -> Scheme:
    """Parse ``SCHEDULER[/METHOD][+CUT_METHOD[/WEIGHTING]][@ESTIMATOR/RECEIVER]``, or wrap a function."""
    if callable(name):
        return Scheme((scheduler := find_scheduler(name)).name, scheduler)
    if not isinstance(name, str):
        raise InputError(f"a scheme is a name such as 'aware/exact', or a function, not {name!r}")
    planning, link = _split_link(name)
    return replace(_parse_planning(name, planning), **link)


def stored_scheme(name: str) -> Scheme:
    """Return enough of a stored study's scheme to give its link and pilot length.

    No plug-in is loaded. An unknown scheduler stands as ``aware``, which has the same default link.
    """
    scheduler = BUILT_IN_SCHEDULERS.get(re.split("[/+@]", name)[0], BUILT_IN_SCHEDULERS["aware"])
    try:
        return Scheme(name, scheduler, **_split_link(name)[1])
    except InputError:  # a function whose own name has an @
        return Scheme(name, BUILT_IN_SCHEDULERS["aware"])


def _split_link(name: str) -> tuple[str, dict[str, Any]]:
    """Return what stands before the @, and the estimator and receiver after it."""
    planning, at, parts = name.rpartition("@")
    if not at or ":" in parts:  # no link, or the sign was in a plug-in's path
        return name, {}
    link = {}
    for part in parts.split("/"):
        require_known("estimator or receiver", [part], [*ESTIMATORS, *RECEIVERS])
        stage = "estimator" if part in ESTIMATORS else "receiver"
        if stage in link:
            raise InputError(f"scheme {name!r} names two {stage}s")
        link[stage] = part
    return planning, link


def _parse_planning(name: str, text: str) -> Scheme:
    """Parse ``text``, the part of the scheme ``name`` before any @, into a scheduler and its methods."""
    groups, plus, pilots = text.partition("+")
    grouping, slash, method_name = groups.partition("/")
    if grouping not in BUILT_IN_SCHEDULERS and ":" in groups:  # any slash is in a plug-in's path
        grouping = groups
        slash = ""
    scheduler = find_scheduler(grouping)
    method = None
    if scheduler.problem and (slash or scheduler.default_method):
        method = find_method(method_name if slash else str(scheduler.default_method))
        method.function_for(scheduler.problem)
    elif slash:
        raise InputError(
            f"scheme {name!r}: only agnostic and aware, rate and fair, pilots and colouring take a method"
        )
    if not plus:
        return Scheme(name, scheduler, method)

    cut_name, slash, last_part = pilots.rpartition("/")
    has_weighting = slash and ":" not in last_part  # or else any slash is in a plug-in's path
    weighting = one_of("weighting", last_part, WEIGHTINGS) if has_weighting else None
    cut_method = find_method(cut_name if has_weighting else pilots)
    cut_method.function_for("cut")
    return Scheme(name, scheduler, method, cut_method, weighting)


def schemes_of_method(method: MethodLike, is_cell_free: bool = False) -> list[Scheme]:
    """Return the schemes in which a method can be the solver. A bare function is taken to solve coverage."""
    found = find_method(method)
    names: tuple[str, ...] = ("agnostic", "aware")
    if is_cell_free and "pilots" in found.functions:
        names = ("pilots",)
    elif found.functions.keys() in ({"rate"}, {"pilots"}):
        names = tuple(found.functions)
    found.function_for(str(BUILT_IN_SCHEDULERS[names[0]].problem))
    label = method if isinstance(method, str) else found.name
    return [Scheme(f"{name}/{label}", BUILT_IN_SCHEDULERS[name], found) for name in names]
