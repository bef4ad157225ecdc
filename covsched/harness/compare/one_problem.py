"""Comparing several methods with the optimum of one problem. A failure affects only its own method."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from covsched.display.documents import finite_or_none
from covsched.errors import InputError, MethodError, OutsideRulesError
from covsched.harness.claims import is_exact, usual_heuristics
from covsched.harness.compare.comparison import OUTSIDE, Comparison, row_of
from covsched.harness.judging import Refusal, judge, reason_of
from covsched.harness.limits import Limits
from covsched.io.kinds import FILE_KINDS
from covsched.messages import message_of
from covsched.problems import Problem, Solution, Solvable, as_stated, is_constrained, plain
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Method
from covsched.solvers.registry import Labelled, MethodLike, as_list, labelled
from covsched.solvers.running import run_method, side_constraints_of

#: The methods to compare, perhaps by their labels. None stands for the usual ones.
Methods = Sequence[MethodLike] | Mapping[str, MethodLike] | None
_NOTE_ON_CONSTRAINTS = (
    "The optimum is under your constraints, and groups keep their numbers. Guarantees and certificates are "
    "for the problem without those constraints, and do not apply here."
)
#: The toy problems on which each method has loaded its kernels in this process.
_warmed_up: set[tuple[str, str]] = set()


def methods_to_compare(solvable: Solvable, methods: Methods) -> list[Labelled]:
    """Return the given methods, or else the usual heuristics, plus ``exact`` if none is exact.

    Different methods that have one label are numbered, and a repeated method is kept once.
    """
    if isinstance(methods, Mapping):
        methods = [labelled(method, label) for label, method in methods.items()]
    given = as_list(methods)
    if not given and as_stated(solvable).side_constraints:  # the other heuristics ignore the keywords
        given = ["local-search"]
    elif not given:  # under side constraints auto is exact, which is run anyway
        usual = usual_heuristics(plain(solvable))
        given = [method for method in usual if method.name != "auto" or not is_constrained(solvable)]
    chosen = list(map(labelled, given))
    if not any(is_exact(method) and not _why_unsuitable(solvable, method) for method in chosen):
        chosen.append(labelled("exact"))
    by_label: dict[str, Labelled] = {}
    for number, method in enumerate(chosen, 1):
        if by_label.setdefault(method.label, method).functions != method.functions:
            label = f"{method.label} #{number}"
            by_label[label] = labelled(method, label)
    return list(by_label.values())


def note_on(solvable: Solvable) -> str | None:
    """Return what a reader of the results should know about the problem, if anything."""
    problem = plain(solvable)
    return _NOTE_ON_CONSTRAINTS if is_constrained(solvable) else FILE_KINDS[problem.kind].note(problem)


def compare_on_problem(
    solvable: Solvable,
    methods: list[Labelled],
    answers: Mapping[str, Any],
    limits: Limits,
    seed: int,
    progress: bool = False,
    earlier: Comparison | None = None,
) -> Comparison:
    """Run the methods on one problem, score the user's stored ``answers``, and compare them all.

    The methods of an ``earlier`` comparison keep their results, and do not run again.
    """
    kept = {each.method: each for each in earlier.solutions} if earlier else {}
    # A solution outside the limit is no candidate for the best, so to `judge` it is a failure.
    refused = earlier.failures | dict.fromkeys(earlier.outside_limit, OUTSIDE) if earlier else {}

    def solve_if_it_suits(method: Labelled) -> Solution:
        if reason := refused.get(method.label) or _why_unsuitable(solvable, method):
            raise MethodError(method.label, reason)
        if method.label in kept:
            return kept[method.label]
        if method.built_in:
            _warm_up(problem, method)
        solution = limits.run(solvable, method, seed, progress=progress if method.built_in else None)
        return replace(solution, method=method.label)

    problem = plain(solvable)
    stored = [Method(str(name), {problem.kind: lambda _, own=each: own}) for name, each in answers.items()]
    all_methods = [*methods, *map(labelled, stored)]
    judged = judge(all_methods, solve_if_it_suits)
    judged.require_valid_bounds()

    solutions = []
    failures = {}
    outside = []
    for method, outcome in zip(all_methods, judged.outcomes, strict=True):
        if isinstance(outcome, Solution):
            solutions.append(outcome)
        elif scored := kept.get(method.label) or _scored_outside_the_limit(problem, method, outcome):
            solutions.append(scored)
            outside.append(method.label)
        else:
            failures[method.label] = reason_of(outcome)

    comparison = Comparison(
        list(map(row_of, solutions)),
        failures,
        judged.best_value,
        finite_or_none(judged.bound),
        problem.n_members,
        problem.member_names,
        least_uncut=judged.least_uncut,
        note=note_on(solvable),
        outside_limit=tuple(outside),
        time_limits={method.label: limits.of(solvable, method) for method in methods},
    )
    if comparison.proven:
        return comparison
    if all(method.label in failures for method in methods if is_exact(method)):
        comparison.why_unproven = "No exact method gave a solution; its row says why."
    else:
        comparison.why_unproven = limits.why_unproven(problem)
    return comparison


def _why_unsuitable(solvable: Solvable, method: Method) -> str | None:
    """Return the reason why a method cannot solve this problem, or None if it can."""
    problem = plain(solvable)
    if (constraints := side_constraints_of(solvable)) and (reason := constraints.why_unsuitable(method)):
        return reason
    try:
        method.function_for(problem.kind)
    except InputError as error:
        return message_of(error)
    return SOLVER_KINDS[problem.kind].why_unsuitable(problem, method.name) if method.built_in else None


def _warm_up(problem: Problem, method: Method) -> None:
    """Run a method once on a toy problem, so that loading its kernels does not count as its time."""
    toy = SOLVER_KINDS[problem.kind].toy(problem)
    key = (repr(toy), method.name)
    if key not in _warmed_up:
        run_method(toy, method)
        _warmed_up.add(key)


def _scored_outside_the_limit(problem: Problem, method: Labelled, refusal: Refusal) -> Solution | None:
    """Score a solution that was refused only for violating ``group_size``, ``apart`` or ``fixed``.

    Return None if the solution has any other fault, or if the objective is undefined for such full pilots.
    """
    if not isinstance(refusal, MethodError) or not isinstance(refusal.__cause__, OutsideRulesError):
        return None
    if refusal.runtime is None:  # the method let that error out itself, so these need not be its solution
        return None
    groups = refusal.__cause__.groups
    try:
        value = problem.arrays.score(groups)
    except InputError:
        return None
    return Solution(groups, value, math.inf, method.label, refusal.runtime)
