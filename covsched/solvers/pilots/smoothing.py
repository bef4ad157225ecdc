"""The smoothed objective that the local searches maximise.

Most moves leave the worst user's SE unchanged, so ``min`` gives a search no direction. It is replaced by
the α-fair utility Σ -(s / SE)¹² / 12, where s is a typical SE of the worst user. That is α = 13, and
max-min fairness is the limit of large α (Mo and Walrand, 2000). ``sum`` and ``fair`` are used as they are.
"""

from typing import Any

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.kernels.jit import step
from covsched.problems.pilots.arrays import PilotArrays


@step
def shortfall_term(se: Any, typical_se: float) -> Any:
    """Return -(typical_se / se)¹² / 12, with the ratio capped at 1,000. Python callers may pass an array."""
    shortfall = typical_se / np.maximum(se, typical_se * 1e-3)
    return -(shortfall**12) / 12


def smoothed_terms(arrays: PilotArrays, rates: Floats, typical_se: float) -> Floats:
    """Return each user's term in the smoothed objective, in the shape of ``rates``."""
    if arrays.objective == "min":
        return np.asarray(shortfall_term(rates, max(typical_se, 1e-300)))
    return arrays.terms(rates)
