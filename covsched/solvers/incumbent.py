"""The best answer and the best bound that a method has so far."""

import math

from covsched.problems import Groups, Problem
from covsched.solvers.method import Answer
from covsched.solvers.progress import announce
from covsched.solvers.value_steps import floored, last_value_before_next, proving_value


class Incumbent:
    def __init__(self, problem: Problem, groups: Groups) -> None:
        self.problem = problem
        self.groups = groups
        self.value = problem.arrays.score(groups)
        self.bound = math.inf
        self.proof: str | None = None
        announce(problem, self.value, self.bound)

    @property
    def proven(self) -> bool:
        return self.value >= proving_value(self.bound)

    def offer(self, groups: Groups) -> None:
        """Keep feasible groups if they are better."""
        if (value := self.problem.arrays.score(groups)) > self.value:
            self.groups = groups
            self.value = value
            announce(self.problem, value, self.bound)

    def restart(self, groups: Groups) -> None:
        """Go on from these groups, better or not, with the same bound."""
        self.groups = groups
        self.value = self.problem.arrays.score(groups)

    def tighten(self, bound: float, proof: str) -> None:
        """Keep a bound on the optimum, which already allows for its rounding, if it is lower."""
        if (bound := floored(self.problem, bound)) < self.bound:
            self.bound = bound
            self.proof = proof
            announce(self.problem, self.value, bound)

    def tighten_better(self, bound: float, proof: str) -> None:
        """Keep a bound that holds only for the answers that reach `next_value`."""
        self.tighten(max(bound, last_value_before_next(self.problem, self.value)), proof)

    def answer(self) -> Answer:
        return Answer(self.groups, self.bound, self.proof)
