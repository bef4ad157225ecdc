"""Models of the SE that are given as functions, of one pilot's users or of the full assignment.

Such a function may be the caller's own, so everything that it returns is checked.
"""

import reprlib
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from covsched.errors import InputError, describe_exception
from covsched.kernels.arrays import Floats, Ints, first_true
from covsched.problems.groups import Groups, labels_of
from covsched.problems.pilots.arrays import Changes, PilotArrays, SetArrays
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
        rates = self._ask(sets)
        self._calls_by_size[sets.shape[1]] += 1
        # After 1, 2, 4, 8, ... calls, ask about some of the sets again, in another batch.
        if self._calls_by_size[sets.shape[1]].bit_count() == 1:
            again = np.arange(len(sets))[::-1][:_SETS_ASKED_AGAIN]
            require_one_value(rates[again], self._ask(sets[again]), partial(_member_text, sets[again]))
        return rates

    def _ask(self, sets: Ints) -> Floats:
        """Call the function on a batch of sets, and return its checked SEs."""
        try:
            output = self._function(sets.copy())
        except Exception as error:
            raise InputError(f"rates failed on {self._culprit(sets)}: {describe_exception(error)}") from error
        return _checked_rates(output, sets, partial(set_text, sets))

    def _culprit(self, sets: Ints) -> str:
        """Describe the part of a batch on which the function raises, found by bisection."""
        for half in np.array_split(sets, 2) if len(sets) > 1 else ():
            try:
                self._function(half.copy())
            except Exception:
                return self._culprit(half)
        if len(sets) == 1:
            return set_text(sets)
        return f"a batch of {len(sets)} that begins with {set_text(sets)}"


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
        return self.cached(self.assignment_rates, labels_of(groups, self.n_users)[None])[0].copy()

    def rates_after(self, pilots: Ints, rates: Floats, changes: Changes) -> Floats:
        changed = [changes.applied(pilots, number) for number in range(len(changes.partners))]
        return self.cached(self.assignment_rates, np.array(changed))

    def assignment_rates(self, assignments: Ints) -> Floats:
        """Return the SEs under each assignment. Both are (assignment, user).

        The first call is repeated, to catch a function that is random.
        """
        rates = np.array([self._ask(pilots) for pilots in assignments])
        if next(self._calls) == 0:
            text = _assignment_text(assignments[0])
            require_one_value(rates[0], self._ask(assignments[0]), lambda user: f"user {user} in {text}")
        return rates

    def _ask(self, pilots: Ints) -> Floats:
        """Call the function on one assignment, and return its checked SEs."""
        try:
            output = self._function(pilots.copy())
        except Exception as error:
            raise InputError(
                f"rates failed on {_assignment_text(pilots)}: {describe_exception(error)}"
            ) from error
        return _checked_rates(output, np.arange(self.n_users), lambda _: _assignment_text(pilots))


def _checked_rates(output: Any, users: Ints, text_of: Callable[[int], str]) -> Floats:
    """Return a function's output as floats, or raise `InputError` unless it has an SE for each of ``users``.

    For the message, ``text_of(i)`` describes set i of the batch, or the assignment.
    """
    try:
        rates = np.array(output)
    except (TypeError, ValueError):
        rates = np.array(None)
    if rates.dtype.kind not in "biuf" or np.ma.is_masked(output):
        raise InputError(f"rates must return real numbers, but gave {reprlib.repr(output)} for {text_of(0)}")
    if rates.shape != users.shape:
        raise InputError(
            f"rates must return an SE for each user, in shape {users.shape}, but gave shape {rates.shape} "
            f"when it was asked about {text_of(0)}"
        )
    rates = rates.astype(np.float64, copy=False)
    if place := first_true(~((rates >= 0) & (rates < _LARGEST_SE))):
        raise InputError(
            f"rates gave {rates[*place]:g} for user {users[*place]} in {text_of(place[0])}, "
            "but an SE is a number that is neither negative nor vast"
        )
    return rates


def require_one_value(first: Floats, second: Floats, text_of: Callable[..., str]) -> None:
    """Raise `InputError` if two evaluations of the same input differ.

    For the message, ``text_of`` takes an index into the arrays and says whose value lies there.
    """
    if place := first_true(np.abs(first - second) > _SAME_SE * np.maximum(first, second)):
        raise InputError(
            f"rates gave two values for {text_of(*place)}: {first[*place]:.12g} and {second[*place]:.12g}. "
            "It must depend on nothing else, so draw any random numbers once, outside it"
        )


def _member_text(sets: Ints, row: int, place: int) -> str:
    return f"user {sets[row, place]} in {set_text(sets, row)}"


def set_text(sets: Ints, row: int = 0) -> str:
    return f"the set {sets[row].tolist()}"


def _assignment_text(pilots: Ints) -> str:
    return f"the assignment {pilots.tolist()}"
