"""`Solution`, which `solve` returns, and the gaps that decide its status."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import chain
from typing import Any

from covsched.display.documents import Document, finite_or_none, stamp
from covsched.display.results import Row, Tabular
from covsched.display.tables import Block
from covsched.errors import InfeasibleError, InputError
from covsched.kernels.arrays import Ints
from covsched.messages import joined
from covsched.problems.groups import Groups, labels_of, require_disjoint

#: The relative gap at or below which a bound proves a solution optimal.
OPTIMALITY_GAP = 1e-9
#: The same for a cut's uncut weight, which is a small difference between large sums.
UNCUT_GAP = 1e-6


class Status(StrEnum):
    """The status of a `Solution`, which compares equal to its text.

    Attributes:
        OPTIMAL: an upper bound lies within a relative 1e-9 of the value.
        FEASIBLE: the solution satisfies all constraints, but is not proven optimal.

    >>> Status.OPTIMAL == "optimal"
    True
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"


def relative_gap(value: float, bound: float) -> float:
    """Return (bound − value) / max(|bound|, |value|), which is at least 0, or inf without a bound."""
    if math.isinf(bound):
        return math.inf
    return (bound - value) / max(abs(bound), abs(value)) if bound > value else 0.0


def uncut_at_least(uncut: float, value: float, bound: float) -> float:
    """Return the lower bound on the uncut weight that follows from an upper bound on the cut.

    ``value`` and ``uncut`` are those of any one solution, so their sum is the total weight.
    """
    return max(uncut - (bound - value) - 4 * math.ulp(max(bound, uncut)), 0.0)


def settled_uncut(least: float, known: float) -> float:
    """Return the lower bound ``least``, or an attained weight ``known`` if within `UNCUT_GAP` of it."""
    return known if least >= known * (1 - UNCUT_GAP) else least


def uncut_ratio(uncut: float, least: float) -> float:
    """Return the ratio of an uncut weight to its lower bound, where 0 / 0 counts as 1."""
    if least > 0:
        return uncut / least
    return math.inf if uncut > 0 else 1.0


@dataclass(frozen=True)
class Solution(Tabular):
    """A feasible solution with its objective value and an upper bound, as `solve` returns it.

    Attributes:
        groups: ``n_groups`` sorted tuples of user or node indices, counted from 0.
        value: the objective, in the units of the weights.
        bound: an upper bound on the optimum, or ``inf`` where the method computes none.
        method: the method's name.
        runtime: seconds spent in `solve`, without any compiling.
        proof: what proved the solution optimal, or None if nothing did.
        uncut: for a cut, the weight that stays within the pilots, which is the interference left. It is
            None where there are costs.
        uncut_bound: a lower bound on that weight which was proven apart from ``bound``; see `least_uncut`.
        n_members: how many users or nodes the problem has.
        member_names: their names by position, if they have any, so that another problem can match them.
        variables: for a built model, the value of each variable of your own, by name.
        added: the part of ``value`` that comes from a built model's ``add_objective``.
        note: what a reader should know about this run, such as that a time limit cut it short, or None.

    >>> from covsched import CutProblem, solve
    >>> solution = solve(CutProblem([[0, 2, 1], [2, 0, 5], [1, 5, 0]], n_groups=2))
    >>> sorted(solution.groups), solution.value, solution.uncut, solution.proven
    ([(0, 2), (1,)], 7.0, 1.0, True)
    """

    groups: Groups
    value: float
    bound: float
    method: str
    runtime: float
    proof: str | None = None
    uncut: float | None = None
    uncut_bound: float = 0.0
    n_members: int = field(default=0, compare=False, repr=False)
    member_names: Sequence[str] | Mapping[int, str] | None = field(default=None, compare=False, repr=False)
    variables: dict[str, float] = field(default_factory=dict, compare=False, repr=False)
    added: float = field(default=0.0, compare=False, repr=False)
    note: str | None = field(default=None, compare=False)

    @property
    def assignment(self) -> Ints:
        """An array of each member's group, or -1 for none.

        Raises:
            InputError: the groups overlap, as they may with ``disjoint=False``.
        """
        try:
            require_disjoint(self.groups, "member")
        except InfeasibleError as error:
            raise InputError(f"these groups overlap, so they are no assignment: {error}") from None
        highest = max(chain(*self.groups), default=-1)
        return labels_of(self.groups, max(self.n_members, highest + 1))

    @property
    def gap(self) -> float:
        """The relative gap ``(bound - value) / max(abs(bound), abs(value))``, or ``inf`` without a bound."""
        return relative_gap(self.value, self.bound)

    @property
    def status(self) -> Status:
        """The `Status`, which is optimal if the gap is at most 1e-9, and otherwise feasible."""
        return Status.OPTIMAL if self.gap <= OPTIMALITY_GAP else Status.FEASIBLE

    @property
    def least_uncut(self) -> float | None:
        """A lower bound on the weight that any solution of a cut leaves uncut, or None for other problems.

        If it is within a relative 1e-6 of ``uncut``, it is reported as ``uncut``.
        """
        if self.uncut is None:
            return None
        least = max(uncut_at_least(self.uncut, self.value, self.bound), self.uncut_bound)
        return settled_uncut(least, self.uncut)

    @property
    def proven(self) -> bool:
        """True if the bound proves the solution optimal."""
        return self.status == Status.OPTIMAL

    def to_json(self) -> Document:
        """Return the solution as plain data, in the format that `read_solution` reads.

        Returns:
            A dict for ``json.dump``, with None for an infinite bound or gap. `write_solution` adds the
                figures that need the problem.

        >>> Solution(((0,), (1,)), value=2.0, bound=2.0, method="mine", runtime=0.0).to_json()["groups"]
        [[0], [1]]
        """
        names = self.member_names
        return stamp("solution") | {
            "method": self.method,
            "status": str(self.status),
            "value": self.value,
            "bound": finite_or_none(self.bound),
            "gap": finite_or_none(self.gap),
            "proof": self.proof,
            "note": self.note,
            "runtime": self.runtime,
            "n_members": self.n_members,
            "groups": [list(group) for group in self.groups],
            "group_names": [[names[member] for member in group] for group in self.groups] if names else None,
            **({"variables": self.variables} if self.variables else {}),
            **({"added": self.added} if self.added else {}),
        }

    def _rows(self, table: str) -> list[Row]:
        return [
            {
                "group": number,
                "member": member,
                "name": self.member_names[member] if self.member_names else None,
            }
            for number, group in enumerate(self.groups)
            for member in group
        ]

    def _blocks(self) -> list[Block]:
        return [solution_text(self)]


#: A solution, in any form that a problem's ``check`` and ``value`` accept.
GroupsLike = Iterable[Iterable[Any]] | Mapping[Any, Any] | Solution


def listed(solution: Any) -> Any:
    """Return the groups of a `Solution`, and anything else as it is."""
    return solution.groups if isinstance(solution, Solution) else solution


def solution_text(solution: Solution, names: Sequence[str] | None = None) -> str:
    """Return a solution as it is printed: the groups, by ``names`` if given, and then the figures."""
    lines = [
        f"group {number}: " + (", ".join(names[m] if names else str(m) for m in group) or "(empty)")
        for number, group in enumerate(solution.groups)
    ]
    lines += [
        f"value   {solution.value:.10g}",
        f"bound   {solution.bound:.10g}",
        f"gap     {solution.gap:.3g}",
    ]
    if solution.uncut is not None and (least := solution.least_uncut) is not None:
        ratio = uncut_ratio(solution.uncut, least)
        note = " (the least possible)" if ratio == 1 else ""
        if 1 < ratio < math.inf:
            note = f" (at most {math.ceil(ratio * 1000) / 1000:.4g} times the least possible)"
        lines.append(f"uncut   {solution.uncut:.10g}{note}")
        if ratio > 1 and solution.proven:
            lines.append(
                "        The cut is proven, but this weight is too small beside it to be proven too."
            )
    lines.append(f"status  {solution.status}" + (f" (proved by: {solution.proof})" if solution.proof else ""))
    lines.append(f"method  {solution.method}")
    if solution.note:
        lines.append("note    " + solution.note)
    return joined("\n", lines)
