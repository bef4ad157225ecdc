"""Confidence intervals, at the 95% level, for statistics of independent drops."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from covsched.kernels.arrays import Floats


def mean_and_ci95(values: Floats) -> tuple[float, float | None]:
    """Return the mean, and the half-width t · s / √n of Student's 95% interval for it.

    Here s is the sample standard deviation, and t the 97.5% quantile with n - 1 degrees of freedom. The
    half-width is None for a single value.
    """
    mean = float(values.mean())
    if len(values) < 2:
        return mean, None
    return mean, float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5)


def ratio_ci95(tops: Floats, bottoms: Floats) -> float | None:
    """Return the half-width of the 95% interval for R = Σ tops / Σ bottoms, by the delta method.

    It is the half-width for the mean of the residuals ``tops - R · bottoms``, over the mean of ``bottoms``.
    """
    _, half = mean_and_ci95(tops - tops.sum() / bottoms.sum() * bottoms)
    return None if half is None else half / float(bottoms.mean())


def fifth_percentile_interval(by_drop: Sequence[Floats], centre: float) -> tuple[float, float] | None:
    """Return a 95% interval for the 5th percentile, or None if the data cannot support one.

    This is Woodruff's method (1952), with each drop as a cluster. Let h be the half-width of the interval for
    the fraction of values at or below the estimate ``centre``. The ends are the empirical quantiles at 0.05 -
    h and 0.05 + h. Here h is never less than it would be for independent values.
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
