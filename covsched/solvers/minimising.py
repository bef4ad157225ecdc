"""Minimisation over a box by the quasi-Newton method L-BFGS-B, which a deadline can stop."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy  # which loads scipy.optimize on first use

from covsched.kernels.arrays import Floats
from covsched.solvers.deadline import Deadline

#: From a point to a value and its gradient.
Loss = Callable[[Floats], tuple[float, Floats]]


def minimise(loss: Loss, start: Floats, lower: Any, upper: Any, deadline: Deadline, **options: int) -> Floats:
    """Return the last iterate of SciPy's L-BFGS-B on ``loss``, within ``lower <= x <= upper``.

    The deadline is checked after each iteration. ``options`` go to `scipy.optimize.minimize`.
    """

    def stop_in_time(_: Floats) -> None:
        if deadline.passed:
            raise StopIteration

    bounds = scipy.optimize.Bounds(lower, upper)
    found = scipy.optimize.minimize(
        loss, start, method="L-BFGS-B", jac=True, bounds=bounds, callback=stop_in_time, options=options
    )
    return np.asarray(found.x)
