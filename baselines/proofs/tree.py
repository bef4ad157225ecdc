"""Branching on pairs of members until one set of prices bounds each branch (the rule of Ryan and Foster)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.solvers.deadline import Deadline

from ..milp.column_generation import relax
from ..milp.model import Milp
from .goal import Goal, Proof

_MAX_DEPTH = 150
_MAX_LEAVES = 5000


@dataclass
class TreeSearch:
    """The search for a proof, among all possible groups of a problem as the columns of a packing.

    Attributes:
        members: the first rows of ``milp``, as (member, column).
        leaf: the bound that the LP's prices give, when only the allowed columns count.
        most_leaves: how many the checker has the steps for.
    """

    milp: Milp
    members: sparse.csc_array
    leaf: Callable[[Floats, Ints], Proof]
    most_leaves: float
    goal: Goal
    deadline: Deadline

    def __post_init__(self) -> None:
        self._columns_of = self.members.tocsr()
        self._splits_left = min(self.most_leaves - 1, _MAX_LEAVES)

    def prove(self, first_columns: Ints) -> Proof | None:
        """None if time runs out at the root. A branch that cannot be finished keeps its own, higher bound."""
        return self._node(np.arange(len(self.milp.objective)), first_columns, 0)

    def _node(self, allowed: Ints, warm: Ints, depth: int) -> Proof | None:
        first = np.flatnonzero(np.isin(allowed, warm, kind="table"))
        milp = self.milp.only_columns(allowed) if depth else self.milp
        relaxation = relax(milp, first if len(first) else np.arange(1), self.deadline)
        if relaxation is None:
            return None
        leaf = self.leaf(relaxation.duals, allowed)
        used = relaxation.values > 1e-7
        if self.goal.is_met(leaf.bound) or self._splits_left < 1 or depth == _MAX_DEPTH:
            return leaf
        if (pair := self._most_divided_pair(allowed[used], relaxation.values[used])) is None:
            return leaf
        self._splits_left -= 1
        has_one, has_other = (
            np.isin(allowed, self._columns_of[[member]].indices, kind="table") for member in pair
        )
        promising = allowed[np.argsort(-relaxation.profits, kind="stable")[: 6 * self.members.shape[0]]]
        together = self._node(allowed[has_one == has_other], promising, depth + 1)
        apart = together and self._node(allowed[~(has_one & has_other)], promising, depth + 1)
        if together is None or apart is None or (bound := max(together.bound, apart.bound)) >= leaf.bound:
            return leaf
        tree = {"kind": "split", "pair": list(pair), "together": together.tree, "apart": apart.tree}
        return Proof(tree, bound)

    def _most_divided_pair(self, columns: Ints, values: Floats) -> tuple[int, int] | None:
        """Both branches must cut off the LP's answer: the pair is partly together, and partly not."""
        members = self.members[:, columns].toarray()
        shared = (members * values) @ members.T
        alone = np.diagonal(shared)[:, None] - shared
        division = np.minimum(shared, np.maximum(alone, alone.T))
        one, other = np.unravel_index(division.argmax(), division.shape)
        return (int(one), int(other)) if division.max() > 1e-6 else None
