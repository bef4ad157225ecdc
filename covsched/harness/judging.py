"""Running several methods on one instance, and bounding the optimum from their results.

The best solution of any method gives the lower bound. Only covsched's own methods give the upper bound, since
a plug-in's bound is unverified. A bound that some solution exceeds shows a bug, and is discarded.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from covsched.errors import InputError, MethodError, TooLargeError
from covsched.messages import message_of
from covsched.problems import OPTIMALITY_GAP, Solution
from covsched.solvers.method import Method

#: Why a method has no solution.
Refusal = MethodError | TooLargeError
AnyMethod = TypeVar("AnyMethod", bound=Method)


class Judgement(NamedTuple):
    """The results of several methods on one instance.

    Attributes:
        outcomes: for each method, in order, its solution or the error that it raised.
        best: the first of the best solutions, if there is any.
        best_value: its value, or 0 if there is none.
        bound: an upper bound on the optimum, no lower than ``best_value``.
        least_uncut: for a cut, a lower bound on the weight that any solution leaves uncut.
        beaten: the solutions whose bound is below ``best_value``. There should be none.
    """

    outcomes: list[Solution | Refusal]
    best: Solution | None
    best_value: float
    bound: float
    least_uncut: float
    beaten: list[Solution]

    def solution(self, number: int) -> Solution:
        """Return the solution of the method at position ``number``, or raise its error."""
        outcome = self.outcomes[number]
        if not isinstance(outcome, Solution):
            raise outcome
        return outcome

    def require_valid_bounds(self) -> None:
        """Raise `RuntimeError` if a solution exceeds the bound of a built-in method."""
        for solution in self.beaten:
            raise RuntimeError(
                f"a feasible value, {self.best_value!r}, exceeds the bound {solution.bound!r}; "
                "please report this"
            )


def judge(methods: Sequence[AnyMethod], solve: Callable[[AnyMethod], Solution]) -> Judgement:
    """Run every method through ``solve``, and combine their values and bounds.

    The caller must include an exact method if it wants the optimum proven.
    """
    outcomes: list[Solution | Refusal] = []
    ours = []
    for method in methods:
        try:
            outcomes.append(solution := solve(method))
            if method.built_in:
                ours.append(solution)
        except (MethodError, TooLargeError) as error:
            outcomes.append(error)
    solutions = (found for found in outcomes if isinstance(found, Solution))
    best = max(solutions, key=lambda found: found.value, default=None)
    best_value = best.value if best else 0.0

    beaten = [found for found in ours if best_value > found.bound + OPTIMALITY_GAP * abs(found.bound)]
    trusted = [found for found in ours if found not in beaten]
    bound = min((found.bound for found in trusted), default=math.inf)
    least_uncut = max((found.uncut_bound for found in trusted), default=0.0)
    return Judgement(outcomes, best, best_value, max(bound, best_value), least_uncut, beaten)


def reason_of(refusal: Refusal) -> str:
    """Return the text that a table shows for a method without a solution."""
    return refusal.reason if isinstance(refusal, MethodError) else message_of(refusal)


def by_name(methods: Iterable[Method]) -> dict[str, Method]:
    """Index methods by name. Refuse two different ones of one name, since records keep only that."""
    found: dict[str, Method] = {}
    for method in methods:
        if found.setdefault(method.name, method).functions != method.functions:
            raise InputError(f"two different methods are called {method.name!r}; rename one")
    return found
