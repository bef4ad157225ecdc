"""Several methods on one problem, against its optimum. A fault of one of them costs only its row."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from covsched.errors import InputError, MethodError, OverfullError
from covsched.harness.claims import is_exact
from covsched.harness.compare.comparison import Comparison
from covsched.harness.judging import Judgement, Refusal, judge, reason_of
from covsched.harness.limits import Limits
from covsched.harness.solving import ModelSolver
from covsched.io.kinds import FILE_KINDS
from covsched.io.kinds.rate import RATE_NOTE
from covsched.messages import message_of
from covsched.problems import BuiltModel, PilotProblem, Problem, Solution
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Method
from covsched.solvers.registry import MethodLike, as_list, built_in_method, find_method
from covsched.solvers.running import run_method

#: The toy problems on which each method has loaded its kernels in this process.
_warmed_up: set[tuple[str, str]] = set()


def methods_to_compare(problem: Problem, methods: Sequence[MethodLike] | None) -> list[Method]:
    solvers = SOLVER_KINDS[problem.kind]
    chosen = [find_method(method) for method in as_list(methods)]
    if not chosen:
        chosen = [built_in_method(name) for name in solvers.compared if not solvers.lack(problem, name)]
    if not any(is_exact(method) and problem.kind in method.functions for method in chosen):
        chosen.append(find_method("exact"))
    return chosen


def compare_on_problem(
    problem: Problem,
    methods: list[Method],
    answers: Mapping[str, Any],
    limits: Limits,
    seed: int,
    progress: bool = False,
) -> Comparison:
    def solve(method: Method) -> Solution:
        return limits.run(problem, method, seed, progress=progress if method.built_in else None)

    allowed = {method.name: limits.of(problem, method) for method in methods}
    return _compared(
        problem, methods, answers, solve, allowed, limits, FILE_KINDS[problem.kind].note(problem)
    )


def compare_on_model(
    built: BuiltModel,
    methods: Sequence[MethodLike] | None,
    answers: Mapping[str, Any],
    limits: Limits,
    seed: int,
    progress: bool,
) -> Comparison:
    solver = ModelSolver(built)
    # On a built model auto is exact, which is run anyway.
    chosen = [
        each for each in methods_to_compare(built.problem, methods) if each.name != "auto" or as_list(methods)
    ]
    if not any(map(solver.sees_the_rows, chosen)):
        chosen.append(find_method("exact"))
    allowed = {
        each.name: limits.proofs if solver.sees_the_rows(each) else limits.heuristics for each in chosen
    }

    def solve(method: Method) -> Solution:
        if lack := solver.lack(method):
            raise MethodError(method.name, lack)
        return solver.run(method, allowed.get(method.name), seed, progress if method.built_in else None, {})

    return _compared(built.problem, chosen, answers, solve, allowed, limits, solver.note)


def _compared(
    problem: Problem,
    methods: list[Method],
    answers: Mapping[str, Any],
    solve: Callable[[Method], Solution],
    allowed: dict[str, float | None],
    limits: Limits,
    note: str | None,
) -> Comparison:
    def solve_if_it_suits(problem: Problem, method: Method) -> Solution:
        if lack := _lack(problem, method):
            raise MethodError(method.name, lack)
        if method.built_in:
            _warm_up(problem, method)
        return solve(method)

    stored = [Method(str(name), {problem.kind: partial(_stored, each)}) for name, each in answers.items()]
    rows = [*methods, *stored]
    judged = judge(problem, rows, solve_if_it_suits)
    judged.require_valid_bounds()

    solutions = []
    failures = {}
    outside = []
    for method, outcome in zip(rows, judged.outcomes, strict=True):
        if isinstance(outcome, Solution):
            solutions.append(outcome)
        elif overfull := _scored_outside_the_limit(problem, method, outcome):
            solutions.append(overfull)
            outside.append(method.name)
        else:
            failures[method.name] = reason_of(outcome)

    has_limit = isinstance(problem, PilotProblem) and problem.arrays.largest_set < problem.n_users
    return Comparison(
        tuple(solutions),
        failures,
        judged.best_value,
        judged.bound,
        is_modelled=note == RATE_NOTE,
        least_uncut=judged.least_uncut,
        note=note,
        outside_limit=tuple(outside),
        time_limits=allowed,
        why_unproven=_why_unproven(problem, rows, judged, limits),
        obeys_limit=tuple(
            each.name for each in methods if has_limit and each.built_in and each.name == "random"
        ),
    )


def _lack(problem: Problem, method: Method) -> str | None:
    try:
        method.function_for(problem.kind)
    except InputError as error:
        return message_of(error)
    return SOLVER_KINDS[problem.kind].lack(problem, method.name) if method.built_in else None


def _warm_up(problem: Problem, method: Method) -> None:
    """Load its kernels, so that loading does not count as its time."""
    toy = SOLVER_KINDS[problem.kind].toy(problem)
    key = (repr(toy), method.name)
    if key not in _warmed_up:
        run_method(toy, method)
        _warmed_up.add(key)


def _scored_outside_the_limit(problem: Problem, method: Method, refusal: Refusal) -> Solution | None:
    """None if the answer has any other fault, or if the formula cannot value such full pilots."""
    if not isinstance(refusal, MethodError) or not isinstance(refusal.__cause__, OverfullError):
        return None
    if refusal.runtime is None:  # the method let that error out itself, so these need not be its answer
        return None
    groups = refusal.__cause__.groups
    try:
        value = problem.arrays.score(groups)
    except InputError:
        return None
    return Solution(groups, value, math.inf, method.name, refusal.runtime, n_members=problem.n_members)


def _why_unproven(problem: Problem, methods: list[Method], judged: Judgement, limits: Limits) -> str | None:
    exact = [found for method, found in zip(methods, judged.outcomes, strict=True) if is_exact(method)]
    if not exact or judged.score(0).is_proven:
        return None
    if not any(isinstance(found, Solution) for found in exact):
        return "No exact method gave an answer; its row says why."
    return limits.why_unproven(problem, "proof_time_limit")


def _stored(answer: Any, problem: Problem) -> Any:
    return answer
