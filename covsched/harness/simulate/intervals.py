"""Confidence intervals for a scheme's figures. Drops are independent, but a drop's users are not."""

import math

import numpy as np

from covsched.harness.engine.means import fifth_percentile_interval, mean_and_ci95, ratio_ci95
from covsched.harness.simulate.scheme_result import SchemeResult, least_of_each

_NO_INTERVAL = (math.nan, math.nan)


def interval95(row: SchemeResult, figure: str) -> tuple[float, float]:
    """Return a figure's 95% interval, which is NaN where the drops cannot support one."""
    centre = getattr(row, figure)
    if centre is None or row.drops < 2 or figure == "least_se":
        return _NO_INTERVAL
    if figure.endswith("p5"):
        by_drop = [users.se[: users.served if figure == "user_se_p5" else None] for users in row.users]
        by_drop = list(row.sum_se[:, None]) if figure == "sum_se_p5" else by_drop
        return fifth_percentile_interval(by_drop, centre) or _NO_INTERVAL
    served = np.array([users.served for users in row.users], np.float64)
    if figure == "least_se_mean":
        _, half = mean_and_ci95(least_of_each(row.users))
    elif figure == "nmse_mean":
        half = ratio_ci95(row.nmse_sums, served)
    elif figure == "share_served":
        _, half = mean_and_ci95(centre * served / (served.mean() or 1))
    else:
        half = row.sum_se_ci95 if figure == "sum_se_mean" else row.geometric_mean_ci95
    return _NO_INTERVAL if half is None else (centre - half, centre + half)
