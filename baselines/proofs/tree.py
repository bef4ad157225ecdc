"""A proof tree for set packing or set partitioning, by the branching rule of Ryan and Foster (1981).

Each node solves the LP over the columns that are still allowed, and its dual values give a bound. If that
bound is too high, the node branches on two members. One child keeps the columns that hold both or neither,
and the other keeps those that do not hold both.
"""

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
    """A depth-first search for a proof, on a model that has every possible group as a column.

    Attributes:
        members: shape (member, column): the incidence matrix, which is the first constraints of ``milp``.
        leaf: makes a leaf's proof from the LP's dual values and the indices of the allowed columns.
        most_leaves: how many leaves fit in the checker's limit on steps.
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
        """Return a proof, or None if time runs out at the root.

        Column generation begins from ``first_columns``. A node that cannot be finished becomes a leaf with
        its own, higher bound.
        """
        return self._node(np.arange(len(self.milp.objective)), first_columns, 0)

    def _node(self, allowed: Ints, warm_start: Ints, depth: int) -> Proof | None:
        """Return the proof for the ``allowed`` columns, or None if time runs out in this node's LP."""
        first = np.flatnonzero(np.isin(allowed, warm_start, kind="table"))
        milp = self.milp.only_columns(allowed) if depth else self.milp
        relaxation = relax(milp, first if len(first) else np.arange(1), self.deadline)
        if relaxation is None:
            return None
        leaf = self.leaf(relaxation.duals, allowed)
        used = relaxation.values > 1e-7
        if self.goal.is_reached(leaf.bound) or self._splits_left < 1 or depth == _MAX_DEPTH:
            return leaf
        if (pair := self._most_fractional_pair(allowed[used], relaxation.values[used])) is None:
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

    def _most_fractional_pair(self, columns: Ints, values: Floats) -> tuple[int, int] | None:
        """Return the pair of members to branch on, or None if there is none.

        Both children must cut off the LP's solution. So a pair scores the smaller of two amounts: how much
        the two are together, and the most that one of them is used without the other.
        """
        members = self.members[:, columns].toarray()
        shared = (members * values) @ members.T
        alone = np.diagonal(shared)[:, None] - shared
        fractionality = np.minimum(shared, np.maximum(alone, alone.T))
        one, other = np.unravel_index(fractionality.argmax(), fractionality.shape)
        return (int(one), int(other)) if fractionality.max() > 1e-6 else None
