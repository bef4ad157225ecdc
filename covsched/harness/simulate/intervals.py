"""Confidence intervals for a scheme's figures. Drops are independent, but a drop's users are not."""

import math

import numpy as np

from covsched.harness.engine.means import mean_and_ci95
from covsched.harness.simulate.scheme_result import SchemeResult
from covsched.kernels.arrays import Floats


def ratio_ci95(tops: Floats, bottoms: Floats) -> float | None:
    """Half the interval of Σ tops / Σ bottoms, to first order."""
    _, half = mean_and_ci95(tops - tops.sum() / bottoms.sum() * bottoms)
    return None if half is None else half / float(bottoms.mean())


def interval95(row: SchemeResult, figure: str) -> tuple[float, float]:
    """NaN where there is a single drop, or no such figure."""
    centre = getattr(row, figure)
    served = np.array([users.served for users in row.users], np.float64)
    if centre is None or row.drops < 2:
        return math.nan, math.nan
    if figure.endswith("p5"):  # Woodruff's method: an interval for the share below, read off the quantiles
        by_drop = [users.se[: users.served if figure == "user_se_p5" else None] for users in row.users]
        by_drop = list(row.sum_se[:, None]) if figure == "sum_se_p5" else by_drop
        below, counts = np.array([((se <= centre).sum(), len(se)) for se in by_drop], np.float64).T
        half = ratio_ci95(below, counts) or 0.0
        low, high = np.quantile(np.concatenate(by_drop), np.clip([0.05 - half, 0.05 + half], 0, 1))
        return float(low), float(high)
    if figure == "nmse_mean":
        half = ratio_ci95(row.nmse_sums, served) or 0.0
    elif figure == "share_served":
        half = centre and centre * (mean_and_ci95(served)[1] or 0.0) / served.mean()
    else:
        half = (row.sum_se_ci95 if figure == "sum_se_mean" else row.geometric_mean_ci95) or 0.0
    return centre - half, centre + half
