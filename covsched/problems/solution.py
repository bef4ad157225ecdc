"""What `solve` returns."""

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
from covsched.problems.groups import Groups, labels_of, require_disjoint

#: The relative gap at or below which a bound proves an answer optimal.
OPTIMALITY_GAP = 1e-9
#: The same for a cut's uncut weight, which is a small difference between large sums.
UNCUT_GAP = 1e-6


class Status(StrEnum):
    """``"optimal"`` only with a proof, else ``"feasible"``."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"


def relative_gap(value: float, bound: float) -> float:
    if math.isinf(bound):
        return math.inf
    return (bound - value) / max(abs(bound), abs(value)) if bound > value else 0.0


def uncut_at_least(uncut: float, value: float, bound: float) -> float:
    """What a bound on the cut proves to stay uncut, given one answer's value and uncut weight."""
    return max(uncut - (bound - value) - 4 * math.ulp(max(bound, uncut)), 0.0)


def settled_uncut(least: float, known: float) -> float:
    """A lower bound on the uncut weight, which is a known answer's weight once within ``UNCUT_GAP`` of it."""
    return known if least >= known * (1 - UNCUT_GAP) else least


def uncut_ratio(uncut: float, least: float) -> float:
    """How many times the least possible weight stays uncut."""
    if least > 0:
        return uncut / least
    return math.inf if uncut > 0 else 1.0


@dataclass(frozen=True)
class Solution(Tabular):
    """A feasible answer, scored by its problem.

    Attributes:
        groups: ``n_groups`` sorted tuples of user or node indices, counted from 0.
        value: the objective, in the units of the weights.
        bound: an upper bound on the optimum, or ``inf`` where the method computes none.
        method: the method's name.
        runtime: seconds spent in `solve`, without any compiling.
        proof: what proved the answer optimal, or None if nothing did.
        uncut: for a cut, the weight that stays within the pilots, which is the interference left.
        uncut_bound: a lower bound on that weight which was proven apart from ``bound``; see `least_uncut`.
        n_members: how many users or nodes the problem has.
        member_names: their names by position, if they have any, so that another problem can match them.
        variables: for a built model, the value of each variable of your own, by name.
        added: the part of ``value`` that comes from a built model's ``add_objective``.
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

    @property
    def assignment(self) -> Ints:
        """Each member's group, or -1 for none."""
        try:
            require_disjoint(self.groups, "member")
        except InfeasibleError as error:
            raise InputError(f"these groups overlap, so they are no assignment: {error}") from None
        highest = max(chain(*self.groups), default=-1)
        return labels_of(self.groups, max(self.n_members, highest + 1))

    @property
    def gap(self) -> float:
        """``(bound - value) / bound``, or ``inf`` without a bound."""
        return relative_gap(self.value, self.bound)

    @property
    def status(self) -> Status:
        return Status.OPTIMAL if self.gap <= OPTIMALITY_GAP else Status.FEASIBLE

    @property
    def least_uncut(self) -> float | None:
        """For a cut, the weight that every answer is proven to leave uncut. Within 1e-6, it is ``uncut``."""
        if self.uncut is None:
            return None
        least = max(uncut_at_least(self.uncut, self.value, self.bound), self.uncut_bound)
        return settled_uncut(least, self.uncut)

    @property
    def proven(self) -> bool:
        """Whether the bound proves the answer optimal."""
        return self.status == Status.OPTIMAL

    def to_json(self) -> Document:
        """What `read_solution` reads. `write_solution` adds the figures that need the problem."""
        names = self.member_names
        return stamp("solution") | {
            "method": self.method,
            "status": str(self.status),
            "value": self.value,
            "bound": finite_or_none(self.bound),
            "gap": finite_or_none(self.gap),
            "proof": self.proof,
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


#: An answer, as a problem scores it.
GroupsLike = Iterable[Iterable[Any]] | Mapping[Any, Any] | Solution


def listed(answer: Any) -> Any:
    """A solution stands for its groups."""
    return answer.groups if isinstance(answer, Solution) else answer


def solution_text(solution: Solution, names: Sequence[str] | None = None) -> str:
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
    return "\n".join([*lines, f"method  {solution.method}"])
