"""A mean over independent drops, with its confidence interval."""

from scipy.special import stdtrit

from covsched.kernels.arrays import Floats


def mean_and_ci95(values: Floats) -> tuple[float, float | None]:
    """The mean, and half the width of Student's 95% interval for it."""
    mean = float(values.mean())
    if len(values) < 2:
        return mean, None
    return mean, float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5)
