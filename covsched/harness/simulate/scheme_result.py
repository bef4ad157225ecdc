"""What `simulate` found of one scheme in one setting."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats


class Users(NamedTuple):
    """The SE of one drop's users who have a channel, with the scheduled ones first.

    Attributes:
        se: shape (user,): in bit/s/Hz, and 0 for a user who is left out.
        served: the number of scheduled users.
        places, width: each user as ``cell * width + user``, or -1 in a study that did not store that.
    """

    se: Any
    served: int
    places: Any
    width: int


@dataclass(frozen=True, eq=False)
class SchemeResult:
    """The figures of one scheme in one setting. Spectral efficiencies are in bit/s/Hz.

    Attributes:
        geometric_mean_se, geometric_mean_ci95: the fair measure, as in `Uplink`, averaged over the drops.
        everyone_se_p5: the 5th percentile over all who have a channel, with those left out at 0.
        least_se: the least of any of those users, in any drop.
        least_se_mean: the mean over drops of each one's least.
        mean_pilots: the pilot length in use.
        sum_se_mean, sum_se_p5: the network's SE: its mean and 5th percentile over drops.
        sum_se_ci95: half the width of the mean's 95% confidence interval; None for one drop.
        nmse_mean, user_se_p5: over all scheduled users.
        share_served: the share of all users who are scheduled.
        impairments: each source's share of a scheduled user's interference and noise, on average.
        share_proven: the share of the scheme's solves that ended with a proof; None if it has none.
        sum_se, geometric_means, users, nmse_sums: each drop's, in the order of the drops.
        estimator, receiver, se_measure: the link that the scheme ran on, and its setting ``se``.
        users_heard, users_unsigned: over all drops, the users who have a channel, and those of them whom the
            scheme could not serve because their signatures are empty.
        uncontaminated_fair_se: with ``ceiling=True``, the fair SE of the same plans with no contamination.
        uncontaminated_role: ``ceiling`` where no assignment of the pilots can beat that, else ``reference``.
        fair_se_share, sum_se_share: the shares of the uncontaminated SE that the scheme reaches.
        fair_se_share_ci95, sum_se_share_ci95: half the widths of their 95% intervals.
        power_rule: ``full``, the setting's ``power_control``, ``own`` for a scheme that chooses the powers
            or, for ``best-simple``, the rule that won the most drops.
        baseline: for a scheme that chooses powers, the name of its simple baseline with power control.
        fading_draws: the fewest that carried the data of a drop. None in a study begun before 0.7.0.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=2, group_size=2, drops=2)
        >>> row = result.results[0]
        >>> row.scheme, row.share_served, row.sum_se.shape
        ('conventional', 1.0, (2,))
    """

    scheme: str
    setting: str
    setting_index: int
    n_groups: int
    group_size: int
    snr_db: float
    drops: int
    estimator: str
    receiver: str
    se_measure: str
    fading_draws: int | None
    power_rule: str
    baseline: str | None
    geometric_mean_se: float
    geometric_mean_ci95: float | None
    sum_se_mean: float
    sum_se_ci95: float | None
    sum_se_p5: float
    user_se_p5: float | None
    everyone_se_p5: float | None
    least_se: float | None
    least_se_mean: float | None
    nmse_mean: float | None
    share_served: float
    mean_pilots: float
    impairments: dict[str, float]
    share_proven: float | None
    users_heard: int
    users_unsigned: int
    sum_se: Floats = field(repr=False)
    geometric_means: Floats = field(repr=False)
    nmse_sums: Floats = field(repr=False)
    users: list[Users] = field(repr=False)
    uncontaminated_role: str | None = None
    uncontaminated_fair_se: float | None = None
    fair_se_share: float | None = None
    fair_se_share_ci95: float | None = None
    sum_se_share: float | None = None
    sum_se_share_ci95: float | None = None


def least_of_each(by_drop: list[Users]) -> Floats:
    """Return the SE of the worst user in each drop that has users."""
    return np.array([users.se.min() for users in by_drop if len(users.se)], np.float64)
