"""Confidence intervals for a scheme's figures. Drops are independent, but a drop's users are not."""

import math

import numpy as np

from covsched.harness.engine.means import fifth_percentile_interval, mean_and_ci95, ratio_ci95
from covsched.harness.simulate.scheme_result import SchemeResult, least_of_each


def interval95(row: SchemeResult, figure: str) -> tuple[float, float]:
    """NaN where the drops cannot support an interval, or there is no such figure."""
    centre = getattr(row, figure)
    served = np.array([users.served for users in row.users], np.float64)
    if centre is None or row.drops < 2:
        return math.nan, math.nan
    if figure.endswith("p5"):
        by_drop = [users.se[: users.served if figure == "user_se_p5" else None] for users in row.users]
        by_drop = list(row.sum_se[:, None]) if figure == "sum_se_p5" else by_drop
        return fifth_percentile_interval(by_drop, centre) or (math.nan, math.nan)
    if figure == "least_se":
        return math.nan, math.nan
    if figure == "least_se_mean":
        half = mean_and_ci95(least_of_each(row.users))[1] or 0.0
    elif figure == "nmse_mean":
        half = ratio_ci95(row.nmse_sums, served) or 0.0
    elif figure == "share_served":
        half = centre and centre * (mean_and_ci95(served)[1] or 0.0) / served.mean()
    else:
        half = (row.sum_se_ci95 if figure == "sum_se_mean" else row.geometric_mean_ci95) or 0.0
    return centre - half, centre + half
