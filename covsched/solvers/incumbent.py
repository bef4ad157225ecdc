"""The incumbent: the best feasible solution that a method has found, with its tightest upper bound."""

import math
from typing import Protocol

from covsched.kernels.arrays import Ints
from covsched.problems import Groups, Problem
from covsched.problems.groups import groups_of, labels_of
from covsched.solvers.gaps import Gap, gap_for
from covsched.solvers.method import Answer
from covsched.solvers.progress import announce
from covsched.solvers.value_steps import floored, last_value_before_next, proving_value


class Terms(Protocol):
    """A built model's side constraints and added costs, which replace the problem's own objective."""

    def total(self, groups: Groups, to_beat: float) -> float:
        """Return the objective with the added costs, or -inf if the groups violate a constraint.

        It may also return -inf for groups that are no better than ``to_beat``, to save a feasibility check.
        """

    def floored(self, bound: float) -> float:
        """Round an upper bound down to a value that the objective with the added costs can take."""


class Incumbent:
    """The best feasible solution so far, and the tightest upper bound on the optimum.

    Args:
        problem: the problem being solved.
        groups: a first feasible solution, or None.
        terms: a built model's side constraints and costs, if any.

    Attributes:
        groups: the solution. It is empty until there is one.
        value: its objective value, or -inf.
        bound: the upper bound, or inf.
        proof: the name of the technique that gave the bound.
        gap: the distance from the bound at which the user lets the search end.
    """

    def __init__(self, problem: Problem, groups: Groups | None, terms: Terms | None = None) -> None:
        self.problem = problem
        self.groups: Groups = ()
        self.value = -math.inf
        self.bound = math.inf
        self.proof: str | None = None
        self.gap = gap_for(problem)
        self._terms = terms
        if groups is not None:
            self.offer(groups)

    @property
    def target(self) -> float:
        """The least value that the bound proves optimal, or within the `gap`."""
        return min(proving_value(self.bound), self.gap.target(self.bound))

    @property
    def proven(self) -> bool:
        """True if the incumbent has reached the `target`, which ends a search. No bound follows from it."""
        return self.value >= self.target

    def share_of_gap(self, share: float = 1.0) -> Gap:
        """Return an absolute gap for a subproblem. Shares that add up to 1 keep the whole within its gap.

        The value only rises and the bound only falls, so the gap's denominator ends no lower than ``size``.
        """
        size = max(self.value, -self.bound, 0.0)
        return Gap(absolute=share * (self.gap.relative * size + self.gap.absolute))

    @property
    def labels(self) -> Ints:
        """Each member's group, or -1."""
        return labels_of(self.groups, self.problem.n_members)

    def offer_labels(self, labels: Ints) -> None:
        """Call `offer` on a solution that is given as each member's group, or -1."""
        self.offer(groups_of(labels, self.problem.n_groups))

    def offer(self, groups: Groups) -> None:
        """Make these groups the incumbent if they are better.

        The caller ensures that they satisfy the problem's own constraints. Only those of `Terms` are checked.
        """
        value = self._terms.total(groups, self.value) if self._terms else self.problem.arrays.score(groups)
        if value > self.value:
            self.groups = groups
            self.value = value
            announce(self.problem, value, self.bound)

    def restart(self, groups: Groups) -> None:
        """Replace the solution, even by a worse one, and keep the bound."""
        self.groups = groups
        self.value = self.problem.arrays.score(groups)

    def tighten(self, bound: float, proof: str) -> None:
        """Record an upper bound if it is tighter, after rounding it down to an attainable value.

        The bound must already allow for its own rounding error. ``proof`` names the technique that gave it.
        """
        bound = self._terms.floored(bound) if self._terms else floored(self.problem, bound)
        if bound < self.bound:
            self.bound = bound
            self.proof = proof
            announce(self.problem, self.value, bound)

    def tighten_better(self, bound: float, proof: str) -> None:
        """Record a bound from a search with an objective cutoff at `next_value`.

        Such a bound holds only for solutions that reach the cutoff, so it is raised to cover the others.
        """
        self.tighten(max(bound, last_value_before_next(self.problem, self.value)), proof)

    def answer(self) -> Answer:
        """Return the solution and the bound, in the form that a method returns."""
        return Answer(self.groups, self.bound, self.proof)
