"""Running a method: supply its arguments, check the feasibility of its solution, and recompute the value."""

import copy
import numbers
import pkgutil
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from covsched.errors import InfeasibleError, InputError, Interrupted, MethodError, describe_exception
from covsched.problems import (
    OPTIMALITY_GAP,
    BuiltModel,
    Groups,
    PilotProblem,
    Problem,
    Solution,
    Solvable,
    as_stated,
    require_problem,
)
from covsched.problems.solution import relative_gap
from covsched.settings.checks import checked_integer, real_number, shortest
from covsched.solvers.deadline import MOST, Deadline, clock
from covsched.solvers.gaps import Gap
from covsched.solvers.interrupts import cancelling_on_ctrl_c
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import SUPPLIED, Answer, Method, as_answer, keywords_of
from covsched.solvers.pilots.rules import require_a_solution
from covsched.solvers.pilots.running import run_pilot_method
from covsched.solvers.progress import ProgressOption, watching
from covsched.solvers.registry import MethodLike, find_method
from covsched.solvers.rounding import solve_normalised
from covsched.solvers.starts import close_to_start, completed, read_start, trimmed
from covsched.solvers.threads import using_threads
from covsched.system.locks import LOADING

#: Like the exact methods, it lies above the solvers, and so is found by name when it is first needed.
_KEYWORD_MODEL = "covsched.baselines.built.keywords:KeywordModel"


class Total(NamedTuple):
    """A solution's objective value, with any costs, and an upper bound on it.

    ``variables`` holds the values of the user's own variables in a built model, by name.
    """

    value: float
    bound: float
    variables: dict[str, float] = {}  # noqa: RUF012 (never changed)
    has_costs: bool = False


class ConstrainedRun(Protocol):
    """One solve under side constraints: ``method`` is run with ``options`` on the underlying problem."""

    method: Method
    options: dict[str, Any]

    def total(self, groups: Groups, bound: float) -> Total:
        """Return the objective with the added costs. Raise `MethodError` if a constraint is violated."""


class Constrained(Protocol):
    """A built model, or a problem with keywords, to be solved. `baselines/built/` implements it."""

    def is_solved_by(self, method: Method) -> bool:
        """Return whether the method takes the side constraints into account."""

    def why_unsuitable(self, method: Method) -> str | None:
        """Return why the method does not suit the model, or None if it does."""

    def run_of(self, method: Method, options: dict[str, Any], deadline: Deadline) -> ConstrainedRun:
        """Read the model as it stands now, and return the run of that method on it."""


def side_constraints_of(problem: Solvable) -> Constrained | None:
    """Return a built model or a problem with keywords as a `Constrained`, or None for a plain problem."""
    if isinstance(problem, BuiltModel):
        return cast(Constrained, problem)
    if problem.side_constraints is None:
        return None
    with LOADING:
        keyword_model = pkgutil.resolve_name(_KEYWORD_MODEL)
    return cast(Constrained, keyword_model(problem))


def run_method(
    solvable: Solvable,
    method: MethodLike = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    gap: float | None = None,
    threads: int | None = None,
    progress: ProgressOption = None,
    heuristic_deadline: Deadline | None = None,
    saves_on_ctrl_c: bool = False,
    **options: Any,
) -> Solution:
    """Run a method, and return its checked solution. This is `solve` without the certificate.

    The arguments and errors are those of `solve`. ``heuristic_deadline`` limits an exact method on an
    instance for which it has no proof and can only search. Without ``saves_on_ctrl_c``, as in a study,
    Ctrl-C raises at once and carries no solution.
    """
    started = clock()
    problem = as_stated(solvable)
    require_problem(problem, "solve", takes_keywords=True)
    time_limit = shortest(time_limit=time_limit)
    seed = checked_integer("seed", seed, 0)
    deadline = Deadline(time_limit)
    chosen = find_method(method)
    constrained = hint = None
    if built := side_constraints_of(solvable):
        if problem is solvable and built.is_solved_by(chosen) and options.get("start") is not None:
            hint = options["start"] = trimmed(problem, read_start(problem, options["start"]))
        constrained = built.run_of(chosen, options, deadline)
        if not built.is_solved_by(chosen):  # reading the model is then no part of the method's time
            started, deadline = clock(), Deadline(time_limit)
        chosen, options = constrained.method, constrained.options
    function = chosen.function_for(problem.kind)
    named, takes_any = keywords_of(function)
    for option in options:
        if option in SUPPLIED or (option not in named and not takes_any):
            known = ", ".join(sorted(named - SUPPLIED)) or "none"
            raise InputError(f"method {chosen.name!r} has no option {option!r}; its options: {known}")
    settings: dict[str, Any] = {"gap": gap, "threads": threads, "progress": progress}
    for name, value in settings.items():
        if value is not None and (takes_any or name in named):  # a plug-in, to which it may mean anything
            options[name], settings[name] = value, None
    gap, threads, progress = settings.values()
    gap = 0.0 if gap is None else real_number("gap", gap, 0, 1)
    if threads is not None:
        threads = checked_integer("threads", threads, 0 if built else 1)  # 0 is CBC's word for its default
    if "rng" in named:
        options.setdefault("rng", np.random.default_rng(seed))
    start = None
    if chosen.built_in:
        if "start" in named and options.get("start") is not None:
            start = read_start(problem, options["start"])
        if reason := SOLVER_KINDS[problem.kind].why_unsuitable(problem, chosen.name):
            raise InputError(reason)
        if isinstance(problem, PilotProblem):
            require_a_solution(problem, start, deadline)
            problem = problem.with_cache()
            limit_name = "proof_time_limit" if heuristic_deadline else "time_limit"
            function = partial(run_pilot_method, chosen.name, function, limit_name)
    if start is not None:
        options["start"] = completed(problem, start)
    supplied = {
        "seed": seed,
        "time_limit": time_limit,
        "deadline": deadline if start is None else deadline.share(MOST),
        "heuristic_deadline": heuristic_deadline,
    }
    options |= {name: supplied[name] for name in named & SUPPLIED}
    with (
        using_threads(threads),
        watching(problem, progress, deadline),
        cancelling_on_ctrl_c(
            deadline, saves_on_ctrl_c and chosen.built_in and "deadline" in named
        ) as presses,
    ):
        answer = _run(chosen, partial(function, **options), problem, gap)
        try:
            groups = problem.check(answer.groups)
        except InfeasibleError as error:
            refusal = MethodError(chosen.name, f"infeasible solution: {error}", problem)
            refusal.runtime = clock() - started
            raise refusal from error
        except Exception as error:  # a generator's body runs only now
            raise MethodError(chosen.name, describe_exception(error), problem) from error
        if start is not None:
            groups = close_to_start(problem, groups, start, options["start"], deadline)
        elif hint is not None:
            groups = close_to_start(problem, groups, hint, hint, deadline)
        runtime = clock() - started
        if constrained:
            total = constrained.total(groups, answer.bound)
        else:
            total = Total(problem.arrays.score(groups), answer.bound)
        solution = _scored(problem, chosen, groups, answer, total, runtime)
    if presses:
        raise Interrupted(solution)
    return solution


def _scored(
    problem: Problem, chosen: Method, groups: Groups, answer: Answer, total: Total, runtime: float
) -> Solution:
    """Return the `Solution`. Raise `MethodError` if the method's own solution contradicts its bounds."""
    value, bound, variables, has_costs = total
    if not isinstance(bound, numbers.Real) or not bound >= value - OPTIMALITY_GAP * abs(value):
        raise MethodError(chosen.name, f"its bound {bound!r} is below its value {value!r}", problem)
    bound = max(float(bound), value)
    proof = (answer.proof or chosen.name) if relative_gap(value, bound) <= OPTIMALITY_GAP else None
    uncut = None if has_costs else SOLVER_KINDS[problem.kind].uncut(problem, groups)
    if uncut is not None and not answer.least_uncut <= uncut * (1 + OPTIMALITY_GAP):
        raise MethodError(
            chosen.name, f"it leaves less uncut than its least, {answer.least_uncut!r}", problem
        )
    return Solution(
        groups,
        value,
        bound,
        chosen.name,
        runtime,
        proof,
        uncut,
        answer.least_uncut,
        problem.n_members,
        problem.member_names,
        dict(variables),
        value - problem.value(groups) if has_costs else 0.0,
        None if proof and chosen.built_in else answer.note,
    )


def _run(method: Method, function: Callable[[Problem], Any], problem: Problem, gap: float) -> Answer:
    """Call a method's function, and turn any unexpected exception into a `MethodError`.

    A built-in method gets the normalised problem, which has no keywords. A plug-in gets the problem as the
    user gave it.
    """

    def run_on(given: Problem) -> Answer:
        return as_answer(function(given))

    try:
        if method.built_in:  # the margin keeps rounding from taking the final gap over the one asked for
            return solve_normalised(problem, run_on, Gap(max(gap - OPTIMALITY_GAP, 0.0)))
        # A plug-in gets its own copy, so it cannot loosen the problem that its solution is checked against.
        return run_on(copy.copy(problem))
    except Interrupted as interrupt:  # in a plug-in's own solve, whose result may be for another problem
        raise KeyboardInterrupt from interrupt
    except (Exception, SystemExit) as error:
        if method.built_in and isinstance(error, InputError | MethodError):
            raise
        raise MethodError(method.name, describe_exception(error), problem) from error
