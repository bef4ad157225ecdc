"""Judging methods against the optimum: the one policy.

The best answer of any method is the best that is known. Only covsched's own bounds count, since a plug-in's
is its own claim. A bound that some answer beats is a fault of ours, and counts for nothing.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from covsched.errors import InputError, MethodError, TooLargeError
from covsched.messages import message_of
from covsched.problems import OPTIMALITY_GAP, Solution
from covsched.solvers.method import Method

#: Why a method has no solution.
Refusal = MethodError | TooLargeError


class Judgement(NamedTuple):
    """What several methods show of one problem.

    Attributes:
        outcomes: for each method, in order, its solution or why it has none.
        best: the first of the best solutions, if there is any.
        bound: on the optimum, and no lower than the best value.
        least_uncut: for a cut, the weight that every answer is proven to leave uncut.
        beaten: the solutions whose bound the best one exceeds. There should be none.
    """

    outcomes: list[Solution | Refusal]
    best: Solution | None
    best_value: float
    bound: float
    least_uncut: float
    beaten: list[Solution]

    def solution(self, number: int) -> Solution:
        """Of a method that the caller cannot do without. Raises its failure."""
        outcome = self.outcomes[number]
        if not isinstance(outcome, Solution):
            raise outcome
        return outcome

    def require_valid_bounds(self) -> None:
        for solution in self.beaten:
            raise RuntimeError(
                f"a feasible value, {self.best_value!r}, exceeds the bound {solution.bound!r}; "
                "please report this"
            )


def judge(methods: Sequence[Method], solve: Callable[[Method], Solution]) -> Judgement:
    """Run every method. For the optimum to be known, an exact one must be among them."""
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
    return refusal.reason if isinstance(refusal, MethodError) else message_of(refusal)


def by_name(methods: Iterable[Method]) -> dict[str, Method]:
    """A study knows its methods by their names alone."""
    found: dict[str, Method] = {}
    for method in methods:
        if found.setdefault(method.name, method).functions != method.functions:
            raise InputError(f"two different methods are called {method.name!r}; rename one")
    return found
