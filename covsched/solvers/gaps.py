"""The gap at which a search may end before it has proven optimality.

A gap never prunes and never changes a bound. It only ends a search, so the bound that is reported is one that
a full search would also have passed through. `solve_normalised` says which problem it applies to.
"""

import math
from contextvars import ContextVar
from typing import NamedTuple


class Gap(NamedTuple):
    """The distance below the bound that the user accepts: a share of the bound, plus an amount.

    The whole problem has a ``relative`` gap. A subproblem's values differ from the whole's by a constant, so
    it gets an ``absolute`` one.
    """

    relative: float = 0.0
    absolute: float = 0.0

    def target(self, bound: float) -> float:
        """Return the least value that is within the gap of this bound."""
        return bound * (1 - math.copysign(self.relative, bound)) - self.absolute


NO_GAP = Gap()
#: The problem that is being solved, and its gap.
gap_in_force = ContextVar[tuple[object, Gap]]("gap", default=(None, NO_GAP))


def gap_for(problem: object) -> Gap:
    """Return the gap of the problem that is being solved. Any other, such as a pricing problem, has none."""
    solved, gap = gap_in_force.get()
    return gap if solved is problem else NO_GAP
