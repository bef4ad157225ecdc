"""The best answer and the best bound that a method has so far."""

import math
from typing import Protocol

from covsched.kernels.arrays import Ints
from covsched.problems import Groups, Problem
from covsched.problems.groups import groups_of, labels_of
from covsched.solvers.method import Answer
from covsched.solvers.progress import announce
from covsched.solvers.value_steps import floored, last_value_before_next, proving_value


class Terms(Protocol):
    """A user's rows and costs, under which an answer is worth a total."""

    def total(self, groups: Groups, to_beat: float) -> float:
        """-inf for groups that are infeasible, and perhaps for those that are no better than ``to_beat``."""

    def floored(self, bound: float) -> float: ...


class Incumbent:
    """With no first answer, ``groups`` is empty and ``value`` is -inf until one is offered."""

    def __init__(self, problem: Problem, groups: Groups | None, terms: Terms | None = None) -> None:
        self.problem = problem
        self.groups: Groups = ()
        self.value = -math.inf
        self.bound = math.inf
        self.proof: str | None = None
        self._terms = terms
        if groups is not None:
            self.offer(groups)

    @property
    def proven(self) -> bool:
        return self.value >= proving_value(self.bound)

    @property
    def labels(self) -> Ints:
        """Each member's group, or -1."""
        return labels_of(self.groups, self.problem.n_members)

    def offer_labels(self, labels: Ints) -> None:
        self.offer(groups_of(labels, self.problem.n_groups))

    def offer(self, groups: Groups) -> None:
        """Keep feasible groups if they are better."""
        value = self._terms.total(groups, self.value) if self._terms else self.problem.arrays.score(groups)
        if value > self.value:
            self.groups = groups
            self.value = value
            announce(self.problem, value, self.bound)

    def restart(self, groups: Groups) -> None:
        """Go on from these groups, better or not, with the same bound."""
        self.groups = groups
        self.value = self.problem.arrays.score(groups)

    def tighten(self, bound: float, proof: str) -> None:
        """Keep a bound on the optimum, which already allows for its rounding, if it is lower."""
        bound = self._terms.floored(bound) if self._terms else floored(self.problem, bound)
        if bound < self.bound:
            self.bound = bound
            self.proof = proof
            announce(self.problem, self.value, bound)

    def tighten_better(self, bound: float, proof: str) -> None:
        """Keep a bound that holds only for the answers that reach `next_value`."""
        self.tighten(max(bound, last_value_before_next(self.problem, self.value)), proof)

    def answer(self) -> Answer:
        return Answer(self.groups, self.bound, self.proof)
