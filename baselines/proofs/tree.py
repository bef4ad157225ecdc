"""Branching on pairs of members until one set of prices bounds each branch (the rule of Ryan and Foster)."""

from typing import Protocol

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.solvers.deadline import Deadline

from ..milp.column_generation import relax
from ..milp.model import Milp
from .goal import Goal, Proof

_MAX_DEPTH = 150
_MAX_LEAVES = 5000


class Listing(Protocol):
    """Every possible group of a problem, as the columns of a packing.

    The first rows of ``milp`` are the members. ``leaf_steps`` is about what one leaf costs the checker.
    """

    milp: Milp
    n_members: int
    leaf_steps: float

    def leaf(self, row_prices: Floats, allowed: Ints) -> Proof:
        """The bound that the LP's prices give, when only the allowed columns count."""


class TreeSearch:
    def __init__(self, listing: Listing, goal: Goal, max_steps: float, deadline: Deadline) -> None:
        self._listing = listing
        self._goal = goal
        self._deadline = deadline
        self._members = listing.milp.matrix[: listing.n_members]
        self._columns_of = self._members.tocsr()
        self._splits_left = min(max_steps / listing.leaf_steps - 1, _MAX_LEAVES)

    def prove(self, first_columns: Ints) -> Proof | None:
        """None if time runs out at the root. A branch that cannot be finished keeps its own, higher bound."""
        return self._node(np.arange(len(self._listing.milp.objective)), first_columns, 0)

    def _node(self, allowed: Ints, warm: Ints, depth: int) -> Proof | None:
        first = np.flatnonzero(np.isin(allowed, warm, kind="table"))
        milp = self._listing.milp.only_columns(allowed) if depth else self._listing.milp
        relaxation = relax(milp, first if len(first) else np.arange(1), self._deadline)
        if relaxation is None:
            return None
        leaf = self._listing.leaf(relaxation.prices, allowed)
        used = relaxation.values > 1e-7
        if self._goal.is_met(leaf.bound) or self._splits_left < 1 or depth == _MAX_DEPTH:
            return leaf
        if (pair := self._most_divided_pair(allowed[used], relaxation.values[used])) is None:
            return leaf
        self._splits_left -= 1
        has_one, has_other = (
            np.isin(allowed, self._columns_of[[member]].indices, kind="table") for member in pair
        )
        promising = allowed[np.argsort(-relaxation.profits, kind="stable")[: 6 * self._listing.n_members]]
        together = self._node(allowed[has_one == has_other], promising, depth + 1)
        apart = together and self._node(allowed[~(has_one & has_other)], promising, depth + 1)
        if together is None or apart is None or max(together.bound, apart.bound) >= leaf.bound:
            return leaf
        tree = {"kind": "split", "pair": list(pair), "together": together.tree, "apart": apart.tree}
        return Proof(tree, max(together.bound, apart.bound))

    def _most_divided_pair(self, columns: Ints, values: Floats) -> tuple[int, int] | None:
        """Both branches must cut off the LP's answer: the pair is partly together, and partly not."""
        members = self._members[:, columns].toarray()
        shared = (members * values) @ members.T
        alone = np.diagonal(shared)[:, None] - shared
        division = np.minimum(shared, np.maximum(alone, alone.T))
        one, other = np.unravel_index(division.argmax(), division.shape)
        return (int(one), int(other)) if division.max() > 1e-6 else None
