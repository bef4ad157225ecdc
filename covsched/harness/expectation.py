"""Judging a guarantee in expectation: an upper confidence limit on a method's mean, from fresh draws."""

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

#: The chance that one look at the draws puts the limit below the true mean. A run would need a billion
#: looks for its chance of any false alarm to reach one in a million.
FALSE_ALARM = 1e-15
FALSE_ALARM_NOTE = "The chance of a false alarm, over the whole run, is under one in a million."
#: Whatever picks an instance to test starts its seeds below this. Fresh ones lie well above, within 32 bits.
SEEDS_FOR_SEARCHING = 2**30
_FIRST_FRESH_SEED = 2**31
#: The numbers of draws at which the limit is looked at.
_LOOKS = (64, 256, 1024, 4096, 16_384, 65_536)
_SECONDS_FOR_A_CEILING = 2.0

#: The method's solution under a seed.
Draw = Callable[[int], Solution]


@dataclass(frozen=True)
class Draws:
    """The method's values under ``count`` seeds in a row. The ``certificate`` bounds every one of them."""

    first_seed: int
    count: int
    mean: float
    deviation: float
    upper_limit: float
    false_alarm: float
    certificate: Document


def one_draw_note(claim_id: str) -> str:
    return (
        f"One random draw of the method broke {claim_id}. If it is meant to hold on average, "
        "test it with " + option("in_expectation", True) + "."
    )


def shown_to_fall_short(
    problem: Problem, draw: Draw, better: Solution, factor: float, salt: int, deadline: Deadline
) -> Draws | None:
    """Fresh draws whose upper limit is below ``factor`` times the better answer, if there are such.

    Giving up early can only lose a refutation, and never makes one.
    """
    promised = factor * better.value
    first_seed = _FIRST_FRESH_SEED + salt % SEEDS_FOR_SEARCHING
    certificate = None
    values: list[float] = []
    for count in _LOOKS:
        while len(values) < count:
            if deadline.passed:
                return None
            values.append(draw(first_seed + len(values)).value)
        mean = fmean(values)
        deviation = stdev(values)

        # Stop if not even the last look could show it, with the mean a standard error lower than now.
        hoped = mean - deviation / math.sqrt(count)
        if upper_confidence_limit(hoped, deviation, _LOOKS[-1], better.value, FALSE_ALARM) >= promised:
            return None
        certificate = certificate or make_certificate(problem, better, _SECONDS_FOR_A_CEILING)
        limit = upper_confidence_limit(mean, deviation, count, certificate["bound"], FALSE_ALARM)
        if falls_short(limit / better.value, factor):
            return Draws(first_seed, count, mean, deviation, limit, FALSE_ALARM, certificate)
    return None
