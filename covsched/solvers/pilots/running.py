"""Running a built-in method on a cell-free problem: its start, the surrogate, and the note on the run."""

import math
import warnings
from contextvars import copy_context
from dataclasses import replace
from typing import Any

from covsched.messages import joined, option
from covsched.problems import PilotProblem
from covsched.problems.pilots.arrays import SetArrays
from covsched.solvers.deadline import Deadline, clock
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, MethodFunction, as_answer, keywords_of
from covsched.solvers.pilots.kind import PILOTS
from covsched.solvers.pilots.notes import early_end, proof_seconds
from covsched.solvers.pilots.rules import least_contamination, missing_input

#: The heuristics that evaluate SEs, and so use a surrogate. The strong and quick ones come first.
_SEARCHES = ("auto", "max-cut", "hungarian", "tabu", "greedy")
#: The heuristics that go by the gains or the positions alone, but for the one that gives the first solution.
_RULES = ("k-means", "colouring")
#: Scorings by the formula that may follow a search: one that is under way, and the final one.
_LAST_SCORINGS = 2
_LEAST_SHARE_FOR_A_SEARCH = 0.1
#: An enumeration gets only a part of a time limit, and a proof ends as soon as it is complete.
_LIMIT_OVER_FORECAST = 3


def run_pilot_method(
    name: str, function: MethodFunction, limit_name: str, problem: PilotProblem, **options: Any
) -> Answer:
    """Run a built-in method, and note where it ran a weaker variant or was cut short.

    ``limit_name`` is the option by which the user can give a proof more time.
    """
    notes = []
    searched = problem
    if problem.surrogate and name in (*_SEARCHES, "local-search", "exact"):
        options["deadline"] = _before_scoring(problem, options["deadline"])
        if name != "exact":
            searched = problem.on_surrogate()
            notes.append("searched on the surrogate")
    if name == "hungarian" and not isinstance(searched.arrays, SetArrays):
        notes.append("by geometry alone")
    if name in ("k-means", "hungarian") and problem.positions is None:
        notes.append("by gains, for lack of positions")
        warnings.warn(
            "the problem has no positions, so the method goes by the users' gains in decibels. "
            "For the published method, give the problem positions=",
            stacklevel=2,
        )

    if name in ("auto", "exact") and options.get("start"):
        options["start"] = max(options["start"], least_contamination(problem), key=problem.arrays.score)
    early_end.set("")
    proof_seconds.set(0.0)
    answer = as_answer(function(searched, **options))
    if searched is not problem:  # the surrogate's bound and proof say nothing about the formula
        answer = Answer(answer.groups)

    if seconds := math.ceil(proof_seconds.get()):
        advice = option(limit_name, _LIMIT_OVER_FORECAST * seconds)
        notes.append(f"a proof would need about {seconds} s, so try " + advice)
    elif reason := early_end.get():
        notes.append(reason)
    return replace(answer, note=joined("; ", notes) or None)


def _before_scoring(problem: PilotProblem, deadline: Deadline) -> Deadline:
    """Return the deadline less the time of the last scorings, which is measured on one assignment."""
    if not deadline.limited:
        return deadline
    started = clock()
    problem.arrays.score(least_contamination(problem))
    seconds = deadline.remaining - _LAST_SCORINGS * (clock() - started)
    return deadline.with_time_limit(max(seconds, _LEAST_SHARE_FOR_A_SEARCH * deadline.remaining))


def offer_heuristics(problem: PilotProblem, incumbent: Incumbent, seed: int, deadline: Deadline) -> None:
    """Run the heuristics on the surrogate, if there is one, and let the formula score their solutions.

    Each runs as it does with no time limit, so it finds the same solution unless the deadline comes first.
    """
    if problem.surrogate is None:
        return
    surrogate = problem.on_surrogate()
    supplied = {"seed": seed, "deadline": deadline.hidden()}
    for name in (*_SEARCHES, *_RULES):
        if not deadline.passed and not missing_input(problem, name):
            function = PILOTS.methods[name]
            options = {key: supplied[key] for key in supplied.keys() & keywords_of(function)[0]}
            answer = as_answer(copy_context().run(function, surrogate, **options))
            incumbent.offer(problem.check(answer.groups))
