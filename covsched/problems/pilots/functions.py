"""Models of the SE that are given as functions, of one pilot's users or of the full assignment.

Such a function may be the caller's own, so everything that it returns is checked.
"""

import reprlib
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np

from covsched.errors import InputError, describe_exception
from covsched.kernels.arrays import Floats, Ints, first_true
from covsched.problems.groups import Groups, labels_of
from covsched.problems.pilots.arrays import PilotArrays, SetArrays
from covsched.problems.sharing import Sharing

RateFunction = Callable[[Ints], Any]

#: The deterministic time of one call. A power of two, so that a budget of calls adds up exactly.
SECONDS_AN_ASSIGNMENT = 2.0**-10
_SAME_SE = 1e-9  # relative. The last digits may depend on the batch
_LARGEST_SE = 1e100
_SETS_ASKED_AGAIN = 4


class SetFunction(SetArrays):
    """A model given by a function of sets of users, which is only assumed to be deterministic."""

    error = 1e-13  # the function's values are the truth, so this is for adding them up

    def __init__(self, function: RateFunction, sharing: Sharing, objective: str) -> None:
        super().__init__(sharing, objective)
        self._function = function
        self._calls_by_size = Counter[int]()

    def seconds_a_set(self, size: float) -> float:
        return 1e-7 * size * (size + 1)

    def set_rates(self, sets: Ints) -> Floats:
        rates = _ask(self._function, sets)
        self._calls_by_size[sets.shape[1]] += 1
        # After 1, 2, 4, 8, ... calls, ask about some of the sets again, in another batch.
        if self._calls_by_size[sets.shape[1]].bit_count() == 1:
            again = slice(None, -_SETS_ASKED_AGAIN - 1, -1)
            require_one_value(sets[again], rates[again], _ask(self._function, sets[again]))
        return rates


class AssignmentFunction(PilotArrays):
    """A model given by a function of the full assignment.

    Any user's SE may depend on every pilot, so set partitioning does not apply and there is no bound.
    """

    error = 1e-13
    largest_batch = 1  # a call may be expensive, so a search decides after each

    def __init__(
        self, function: RateFunction, sharing: Sharing, objective: str, interchangeable_pilots: bool
    ) -> None:
        super().__init__(sharing, objective)
        self.interchangeable_pilots = interchangeable_pilots
        self._function = function
        self._calls = count()

    def seconds_for(self, n_changes: int) -> float:
        return n_changes * SECONDS_AN_ASSIGNMENT

    def rates(self, groups: Groups) -> Floats:
        return self.cached(self.assignment_rates, labels_of(groups, self.n_users)[None]).flatten()

    def rates_after(self, rates: Floats, neighbours: Ints, user: int, old_pilot: int) -> Floats:
        return self.cached(self.assignment_rates, neighbours)

    def assignment_rates(self, assignments: Ints) -> Floats:
        """Return the SEs under each assignment. Both are (assignment, user).

        The first call is repeated, to catch a function that is random.
        """
        rates = np.array([_ask(self._function, pilots) for pilots in assignments])
        if next(self._calls) == 0:
            require_one_value(assignments[0], rates[0], _ask(self._function, assignments[0]))
        return rates


def _ask(function: RateFunction, given: Ints) -> Floats:
    """Call the function on a batch of sets or on one assignment, and return its SEs in the same shape.

    Raises:
        InputError: the function fails, or returns anything else.
    """
    try:
        output = function(given.copy())
    except Exception as error:
        culprit = _text_of(_failing_part(function, given))
        raise InputError(f"rates failed on {culprit}: {describe_exception(error)}") from error
    try:
        rates = np.array(output)
    except (TypeError, ValueError):
        rates = np.array(None)
    if rates.dtype.kind not in "biuf" or np.ma.is_masked(output) or rates.shape != given.shape:
        raise InputError(
            f"rates must return real numbers in shape {given.shape}, an SE for each user, but gave "
            f"{reprlib.repr(output)}, of shape {rates.shape}, for {_text_of(given)}"
        )
    rates = rates.astype(np.float64, copy=False)
    if place := first_true(~((rates >= 0) & (rates < _LARGEST_SE))):
        user = place[0] if given.ndim == 1 else given[*place]
        raise InputError(
            f"rates gave {rates[*place]:g} for user {user} in {_text_at(given, place)}, "
            "but an SE is a number that is neither negative nor vast"
        )
    return rates


def _failing_part(function: RateFunction, given: Ints) -> Ints:
    """Return a small part of a batch of sets on which the function raises, found by bisection."""
    for half in np.array_split(given, 2) if given.ndim == 2 and len(given) > 1 else ():
        try:
            function(half.copy())
        except Exception:
            return _failing_part(function, half)
    return given


def require_one_value(given: Ints, first: Floats, second: Floats) -> None:
    """Raise `InputError` if two evaluations of a batch of sets, or of an assignment, differ.

    They hold either an SE for each entry of ``given``, or the objective of each set.
    """
    if place := first_true(np.abs(first - second) > _SAME_SE * np.maximum(first, second)):
        raise InputError(
            f"rates gave two values for {_text_at(given, place)}: {first[*place]:.12g} and "
            f"{second[*place]:.12g}. It must depend on nothing else, so draw any random numbers once, "
            "outside it"
        )


def _text_of(given: Ints) -> str:
    """Describe an assignment, or a batch of sets."""
    if given.ndim == 1:
        return f"the assignment {given.tolist()}"
    return f"the set {given[0].tolist()}" + (" and the rest of its batch" if len(given) > 1 else "")


def _text_at(given: Ints, place: Sequence[int]) -> str:
    """Describe the assignment, or that set of a batch in which this place lies."""
    return _text_of(given if given.ndim == 1 else given[place[0], None])
