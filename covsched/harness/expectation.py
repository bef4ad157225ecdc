"""A sequential one-sided test of a guarantee in expectation.

The null hypothesis is that the method's mean value on an instance is at least ``factor`` times the value of a
known better solution. The method runs under fresh seeds, which played no part in choosing the instance. At
each of a few sample sizes, `checker.upper_confidence_limit` bounds the mean from above. It needs the range of
the values, which a certificate supplies: they lie between 0 and its bound. The hypothesis is rejected once
that limit is below the claimed value.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean, stdev

from covsched.checker import upper_confidence_limit
from covsched.display.documents import Document
from covsched.harness.certificates import make_certificate
from covsched.harness.claims import falls_short
from covsched.messages import option
from covsched.problems import Problem, Solution
from covsched.solvers.deadline import Deadline

#: The significance level: the chance that one confidence limit is below the true mean. A run needs a billion
#: tests for its chance of any false alarm to reach one in a million.
FALSE_ALARM = 1e-15
FALSE_ALARM_NOTE = "The chance of a false alarm, over the whole run, is under one in a million."
#: Seeds that help to choose an instance start below this. Fresh seeds lie well above, within 32 bits.
SEEDS_FOR_SEARCHING = 2**30
_FIRST_FRESH_SEED = 2**31
#: The numbers of draws at which the confidence limit is computed.
_SAMPLE_SIZES = (64, 256, 1024, 4096, 16_384, 65_536)
_SECONDS_FOR_A_BOUND = 2.0

#: The method's solution under a seed.
Draw = Callable[[int], Solution]


@dataclass(frozen=True)
class Draws:
    """Statistics of a method's values under ``count`` consecutive seeds, as a witness stores them.

    ``deviation`` is the sample standard deviation. ``upper_limit`` is the upper confidence limit on the mean,
    at the significance level ``false_alarm``. The ``certificate`` proves a bound on every value.
    """

    first_seed: int
    count: int
    mean: float
    deviation: float
    upper_limit: float
    false_alarm: float
    certificate: Document


def one_draw_note(claim_id: str) -> str:
    """Return the advice for a claim that a single random draw has violated."""
    return (
        f"One random draw of the method broke {claim_id}. If it is meant to hold on average, "
        "test it with " + option("in_expectation", True) + "."
    )


def shown_to_fall_short(
    problem: Problem, draw: Draw, better: Solution, factor: float, salt: int, deadline: Deadline
) -> Draws | None:
    """Test whether the method's mean is below ``factor`` times the value of ``better``.

    ``salt`` selects the range of fresh seeds. Stopping early can only miss a refutation, never create one.

    Returns:
        The draws that show it, or None if the test does not reject the claim.
    """
    promised = factor * better.value
    first_seed = _FIRST_FRESH_SEED + salt % SEEDS_FOR_SEARCHING
    certificate = None
    values: list[float] = []
    for count in _SAMPLE_SIZES:
        while len(values) < count:
            if deadline.passed:
                return None
            values.append(draw(first_seed + len(values)).value)
        mean = fmean(values)
        deviation = stdev(values)

        # Stop for futility: even the largest sample, with a mean one standard error lower, would not reject.
        optimistic_mean = mean - deviation / math.sqrt(count)
        if (
            upper_confidence_limit(optimistic_mean, deviation, _SAMPLE_SIZES[-1], better.value, FALSE_ALARM)
            >= promised
        ):
            return None
        certificate = certificate or make_certificate(problem, better, _SECONDS_FOR_A_BOUND)
        limit = upper_confidence_limit(mean, deviation, count, certificate["bound"], FALSE_ALARM)
        if falls_short(limit / better.value, factor):
            return Draws(first_seed, count, mean, deviation, limit, FALSE_ALARM, certificate)
    return None
