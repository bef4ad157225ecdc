"""Run a method, then check and rescore what it returns."""

import copy
import math
import numbers
import time
from typing import Any

import numpy as np

from covsched.errors import InfeasibleError, InputError, MethodError, describe_exception
from covsched.problems import OPTIMALITY_GAP, Problem, Solution, require_problem
from covsched.problems.solution import relative_gap
from covsched.settings.checks import real_number, whole_number
from covsched.solvers.deadline import Deadline
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import SUPPLIED, Answer, Method, keywords_of
from covsched.solvers.progress import Listener, watching
from covsched.solvers.registry import MethodLike, find_method
from covsched.solvers.rounding import solve_normalised
from covsched.solvers.starts import completed, read_start, steadied

_SHARE_BEFORE_STEADYING = 0.95


def run_method(
    problem: Problem,
    method: MethodLike = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    progress: bool | Listener | None = None,
    **options: Any,
) -> Solution:
    """All of `solve` but the certificate, which needs the layers above."""
    started = time.perf_counter()
    require_problem(problem, "solve")
    time_limit = checked_time_limit(time_limit)
    supplied = {"seed": whole_number("seed", seed, 0), "time_limit": time_limit}
    deadline = Deadline(time_limit)
    chosen = find_method(method)
    named, takes_any = keywords_of(chosen.function_for(problem.kind))
    if progress is not None and (takes_any or "progress" in named):
        options["progress"] = progress
        progress = None
    if "rng" in named:
        options.setdefault("rng", np.random.default_rng(seed))
    start = None
    if chosen.built_in and "start" in named and options.get("start") is not None:
        start = read_start(problem, options["start"])
        options["start"] = completed(problem, start)
    searching = deadline if start is None else deadline.share(_SHARE_BEFORE_STEADYING)
    with watching(problem, progress or False):
        answer = _run(chosen, problem, {**supplied, "deadline": searching}, options)
    try:
        groups = problem.check(answer.groups)
    except InfeasibleError as error:
        refusal = MethodError(chosen.name, f"infeasible answer: {error}", problem)
        refusal.runtime = time.perf_counter() - started
        raise refusal from error
    except Exception as error:  # a generator's body runs only now
        raise MethodError(chosen.name, describe_exception(error), problem) from error
    if start is not None:
        groups = steadied(problem, groups, start, options["start"], deadline)
    value = problem.arrays.score(groups)
    if not isinstance(answer.bound, numbers.Real) or not answer.bound >= value * (1 - OPTIMALITY_GAP):
        raise MethodError(chosen.name, f"its bound {answer.bound!r} is below its value {value!r}", problem)
    bound = max(float(answer.bound), value)
    proof = (answer.proof or chosen.name) if relative_gap(value, bound) <= OPTIMALITY_GAP else None
    uncut_of = SOLVER_KINDS[problem.kind].uncut
    uncut = uncut_of(problem, groups) if uncut_of else None
    if uncut is not None and not answer.least_uncut <= uncut * (1 + OPTIMALITY_GAP):
        raise MethodError(
            chosen.name, f"it leaves less uncut than its least, {answer.least_uncut!r}", problem
        )
    runtime = time.perf_counter() - started
    return Solution(
        groups, value, bound, chosen.name, runtime, proof, uncut, answer.least_uncut, problem.n_members
    )


def checked_time_limit(time_limit: float | None, name: str = "time_limit") -> float | None:
    if time_limit is None or time_limit == math.inf:
        return None
    return real_number(name, time_limit, low=0)


def _run(method: Method, problem: Problem, supplied: dict[str, Any], options: dict[str, Any]) -> Answer:
    function = method.function_for(problem.kind)
    named, takes_any = keywords_of(function)
    for option in options:
        if option in SUPPLIED or (option not in named and not takes_any):
            known = ", ".join(sorted(named - SUPPLIED)) or "none"
            raise InputError(f"method {method.name!r} has no option {option!r}; its options: {known}")
    arguments = {name: value for name, value in supplied.items() if name in named} | options
    try:
        if method.built_in:
            return solve_normalised(problem, lambda scaled: _as_answer(function(scaled, **arguments)))
        # A plug-in gets its own copy, so it cannot loosen the problem that its answer is checked against.
        return _as_answer(function(copy.copy(problem), **arguments))
    except (Exception, SystemExit) as error:
        if method.built_in and isinstance(error, InputError | MethodError):
            raise
        raise MethodError(method.name, describe_exception(error), problem) from error


def _as_answer(result: Any) -> Answer:
    if isinstance(result, Solution):
        return Answer(result.groups)
    return result if isinstance(result, Answer) else Answer(result)
