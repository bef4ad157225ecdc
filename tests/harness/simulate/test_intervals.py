"""The interval of the 5th percentile, against distributions whose percentile is known."""

import numpy as np
import pytest
from scipy import stats

from covsched.harness.engine.means import fifth_percentile_interval


def interval(by_drop):
    return fifth_percentile_interval(by_drop, np.percentile(by_drop, 5))


@pytest.mark.parametrize(("drops", "users", "shared"), [(5, 40, 0), (200, 1, 0), (50, 40, 0.3)])
def test_it_covers_the_true_percentile(drops, users, shared):
    """``shared`` is the part of the variance that a drop's users have in common."""
    rng = np.random.default_rng(0)
    common, own = rng.standard_normal((300, drops, 1)), rng.standard_normal((300, drops, users))
    found = list(filter(None, map(interval, shared**0.5 * common + (1 - shared) ** 0.5 * own)))
    covered = np.mean([low <= stats.norm.ppf(0.05) <= high for low, high in found])
    assert len(found) > 150 and covered > 0.9


def test_it_has_a_width_or_is_left_out():
    alike = np.add.outer([0, 0.1], np.arange(100))  # each drop has the same share below
    low, high = interval(alike)
    assert high - low > 4
    assert interval(alike[:, :10]) is None
    assert interval(np.maximum(alike - 30, 0)) is None
