"""A mean over independent drops, with its confidence interval."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from covsched.kernels.arrays import Floats


def mean_and_ci95(values: Floats) -> tuple[float, float | None]:
    """The mean, and half the width of Student's 95% interval for it."""
    mean = float(values.mean())
    if len(values) < 2:
        return mean, None
    return mean, float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5)


def ratio_ci95(tops: Floats, bottoms: Floats) -> float | None:
    """Half the interval of Σ tops / Σ bottoms, to first order."""
    _, half = mean_and_ci95(tops - tops.sum() / bottoms.sum() * bottoms)
    return None if half is None else half / float(bottoms.mean())


def fifth_percentile_interval(by_drop: Sequence[Floats], centre: float) -> tuple[float, float] | None:
    """Return a 95% interval for the 5th percentile, or None if the data cannot support one.

    This is Woodruff's method: an interval for the share below, read off the order statistics. That share
    is never taken to be more certain than it would be for independent values.
    """
    below, counts = np.array([((se <= centre).sum(), len(se)) for se in by_drop], np.float64).T
    if_independent = 1.96 * (0.05 * 0.95 / counts.sum()) ** 0.5
    half = max(ratio_ci95(below, counts) or 0.0, if_independent)
    if half >= 0.05:  # the lower end would lie below all the data
        return None
    values = np.concatenate(by_drop)
    low = float(np.quantile(values, 0.05 - half, method="lower"))
    high = float(np.quantile(values, 0.05 + half, method="higher"))
    return (low, high) if low < high else None
