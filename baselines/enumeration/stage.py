"""When ``exact`` turns to enumeration."""

import math
from collections.abc import Callable

from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

#: Improves an incumbent or its bound, in the time that it is given.
Stage = Callable[[Deadline], None]
_LEAST_EFFORT = 0.15
_SHARE_FOR_THE_SEARCH = 0.5


def search_or_enumerate(
    best: Incumbent,
    search: Stage,
    enumerate_all: Stage,
    seconds: float,
    deadline: Deadline,
    *,
    patience: float = 1.0,
) -> None:
    """Search for a proof, with ``patience`` times the effort of enumeration's ``seconds``; then enumerate."""
    if math.isinf(seconds) or not deadline.allows(seconds):
        return search(deadline)
    search(deadline.share(_SHARE_FOR_THE_SEARCH).with_effort(patience * max(seconds, _LEAST_EFFORT)))
    if not best.proven:
        enumerate_all(deadline)
