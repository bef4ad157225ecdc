"""What a search follows. For the objective ``min``, the worst user alone gives it too little to go by."""

from typing import Any

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.kernels.jit import step
from covsched.problems.pilots.arrays import PilotArrays


@step
def shortfall_term(se: Any, typical_se: float) -> Any:
    """Near 0 well above the SE of the worst user, and steep below it. Python may pass an array."""
    shortfall = typical_se / np.maximum(se, typical_se * 1e-3)
    return -(shortfall**12) / 12


def guide_terms(arrays: PilotArrays, rates: Floats, typical_se: float) -> Floats:
    """Each user's term."""
    if arrays.objective == "min":
        return np.asarray(shortfall_term(rates, max(typical_se, 1e-300)))
    return arrays.terms(rates)
