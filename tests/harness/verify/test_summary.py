import numpy as np
import pytest
from support import SMALL

import covsched


@pytest.fixture(scope="module")
def result():
    return covsched.verify(drops=2, alpha=0.01, **SMALL | {"n_groups": [2, 3]})


def test_the_first_view_fits_a_screen_and_draws_a_conclusion(result):
    lines = str(result).splitlines()
    assert len(lines) <= 26 and max(map(len, lines[1:])) <= 110 and "(10)" not in str(result)
    assert lines[-1].endswith("covsched worst-case --claim theorem-1")
    assert "Table I" in result.details() and "τ=3" in result.details()


def test_a_claims_row_pools_its_settings(result):
    ratios = np.concatenate([row.ratios for row in result.claims if row.id == "theorem-1"])
    _, _, _, worst, mean, verdict = next(
        r for r in str(result).splitlines() if r.startswith("theorem-1")
    ).split(None, 5)
    assert (float(worst), float(mean)) == pytest.approx((ratios.min(), ratios.mean()), abs=1e-4)
    assert verdict == f"held on {len(ratios)} instances, but false in general"
