"""Methods on a built model. No answer counts until it has been checked against the user's rows.

A bound on the problem without those rows holds with them too. No other work of the ordinary methods does.
"""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from covsched.errors import InfeasibleError, InputError, MethodError, TooLargeError
from covsched.problems import OPTIMALITY_GAP, Groups, Problem, Solution
from covsched.solvers.deadline import Deadline
from covsched.solvers.method import Answer, Method
from covsched.solvers.progress import Listener, announce
from covsched.solvers.running import run_method
from covsched.solvers.starts import completed, read_start
from covsched.solvers.value_steps import floored, proving_value

from ..kinds import EXACT_KINDS
from .live import SECONDS_FOR_A_CHECK, Hint, LiveModel

NOTE = (
    "The optimum is under your rows, and groups keep their numbers. Guarantees and certificates are for the "
    "problem without those rows, and lapse here."
)
#: The methods that solve the model itself. Any other solves the problem, and its answer is then checked.
OWN_METHODS = ("auto", "exact")
_SHARE_WITHOUT_THE_ROWS = 0.2
_EFFORT_WITHOUT_THE_ROWS = 0.5  # nominal seconds


def lack_of(built: LiveModel, method: Method) -> str | None:
    """Why the method does not suit the model, if it does not."""
    is_exact = method.built_in and method.name in EXACT_KINDS[built.problem.kind].methods
    if is_exact and not solves_the_model(built, method):
        return f"{method.name!r} cannot see this model's rows; use 'exact' or {built.plain_method!r}"
    return None


def solves_the_model(built: LiveModel, method: Method) -> bool:
    return method.built_in and method.name in (*OWN_METHODS, built.plain_method)


def run_on_model(
    built: LiveModel,
    method: Method,
    time_limit: float | None,
    seed: int,
    progress: bool | Listener | None,
    options: Mapping[str, Any],
) -> Solution:
    """The model must be intact."""
    if lack := lack_of(built, method):
        raise InputError(lack)
    if not solves_the_model(built, method):
        solution = run_method(built.problem, method, time_limit, seed, progress=progress, **options)
        _require_obedience(built, solution)
        return solution

    solver_options = dict(options)
    start = solver_options.pop("start", None)
    built.check_options(solver_options)

    def solve(problem: Problem, *, seed: int, deadline: Deadline) -> Answer:
        search = _Search(built, problem, method.name, deadline)
        if start is not None:
            search.offer(completed(problem, read_start(problem, start)))
        if method.name in OWN_METHODS:
            search.try_without_the_rows(seed)
        return search.finish(seed, solver_options)

    own = replace(method, functions={built.problem.kind: solve})
    return run_method(built.problem, own, time_limit, seed, progress=progress)


def _require_obedience(built: LiveModel, solution: Solution) -> None:
    patience = Deadline(10 * SECONDS_FOR_A_CHECK)
    obeys = built.obeys(solution.groups, patience)
    if obeys is None:
        raise MethodError(
            solution.method, "its answer could not be checked against your rows in time", built.problem
        )
    if not obeys:
        reason = f"infeasible answer: it breaks {built.broken_row(solution.groups, patience)}"
        raise MethodError(solution.method, reason, built.problem)


class _Search:
    """On the normalised problem. ``groups`` is the best answer that is known to obey the rows."""

    def __init__(self, built: LiveModel, problem: Problem, name: str, deadline: Deadline) -> None:
        self._built = built
        self._problem = problem
        self._name = name
        self._deadline = deadline
        self._groups: Groups | None = None
        self._value = -math.inf
        self._suggestion: Groups | None = None
        self._bound = math.inf
        self._proof: str | None = None

    def offer(self, groups: Groups) -> None:
        """Groups that break a row can still guide the solver."""
        self._suggestion = self._suggestion or groups
        if self._built.obeys(groups, Deadline(self._deadline.remaining / 2 + SECONDS_FOR_A_CHECK)):
            self._keep_if_better(groups)

    def _keep_if_better(self, groups: Groups) -> None:
        if (value := self._problem.arrays.score(groups)) > self._value:
            self._groups = groups
            self._value = value
            announce(self._problem, value, self._bound)

    def try_without_the_rows(self, seed: int) -> None:
        exact = EXACT_KINDS[self._problem.kind].methods["exact"]
        time = self._deadline.share(_SHARE_WITHOUT_THE_ROWS).with_effort(_EFFORT_WITHOUT_THE_ROWS)
        try:  # on a copy, so that its answers are not announced as progress
            free = exact(copy.copy(self._problem), seed=seed, deadline=time)
        except TooLargeError:
            return
        self._bound = free.bound
        self._proof = f"{free.proof}, which holds without your rows too"
        self.offer(self._problem.check(free.groups))

    def finish(self, seed: int, options: Mapping[str, Any]) -> Answer:
        if self._value < proving_value(self._bound):
            self._ask_the_solver(seed, options)
        if self._groups is None:
            reason = (
                "it found no answer that obeys the rows before it stopped. That does not show that none does"
            )
            raise MethodError(self._name, reason, self._built.problem)
        return Answer(self._groups, self._bound, self._proof)

    def _ask_the_solver(self, seed: int, options: Mapping[str, Any]) -> None:
        suggestion = self._groups or self._suggestion
        hint = None if suggestion is None else Hint(suggestion, self._bound)
        found = self._built.search(hint, seed, self._deadline, options)
        if found.bound == -math.inf and self._groups is None:
            raise InfeasibleError(f"no answer obeys all of the model's rows, as {found.solver} has shown")
        if found.groups is not None:
            try:
                self._keep_if_better(self._problem.check(found.groups))
            except InfeasibleError as error:
                raise InputError(
                    f"the model has lost a row of its problem, for in its answer {error}"
                ) from None
        is_beaten = found.bound < self._value * (1 - OPTIMALITY_GAP)  # by an answer that has been checked
        if not is_beaten and (bound := floored(self._problem, found.bound)) < self._bound:
            self._bound = bound
            self._proof = f"compact MILP with your rows on {found.solver}"
