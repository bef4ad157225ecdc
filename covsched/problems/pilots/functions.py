"""Models that are functions: of one pilot's users, or of the whole assignment. Their answers are checked."""

import reprlib
from collections import Counter
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from covsched.errors import InputError, describe_exception
from covsched.kernels.arrays import Floats, Ints, first_true, frozen
from covsched.problems.groups import Groups, labels_of
from covsched.problems.pilots.arrays import Changes, PilotArrays, SetArrays
from covsched.problems.sharing import Sharing

RateFunction = Callable[[Ints], Any]

#: The nominal cost of valuing a whole assignment. A power of two, so that a budget of calls adds up exactly.
SECONDS_AN_ASSIGNMENT = 2.0**-10
_SAME_SE = 1e-9  # relative. The last digits may depend on the batch
_LARGEST_SE = 1e100
_ASSIGNMENTS_REMEMBERED = 4096
_SETS_ASKED_AGAIN = 4


class SetFunction(SetArrays):
    """Nothing is assumed of the function, except that it gives one value for one set."""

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
        try:
            answer = self._function(sets.copy())
        except Exception as error:
            raise InputError(f"rates failed on {self._culprit(sets)}: {describe_exception(error)}") from error
        return _checked_rates(answer, sets, partial(set_text, sets))

    def _culprit(self, sets: Ints) -> str:
        """Halve a batch that fails, for as long as a half fails too."""
        for half in np.array_split(sets, 2) if len(sets) > 1 else ():
            try:
                self._function(half.copy())
            except Exception:
                return self._culprit(half)
        if len(sets) == 1:
            return set_text(sets)
        return f"a batch of {len(sets)} that begins with {set_text(sets)}"


class AssignmentFunction(PilotArrays):
    """Any user's SE may depend on every pilot, so there is no set partition and no bound."""

    error = 1e-13
    largest_batch = 1  # a call may be dear, so a search decides after each

    def __init__(
        self, function: RateFunction, sharing: Sharing, objective: str, interchangeable_pilots: bool
    ) -> None:
        super().__init__(sharing, objective)
        self.interchangeable_pilots = interchangeable_pilots
        self._function = function
        self._remembered = lru_cache(_ASSIGNMENTS_REMEMBERED)(self._ask)
        self._has_asked_twice = False

    def seconds_for(self, n_changes: int) -> float:
        return n_changes * SECONDS_AN_ASSIGNMENT

    def rates(self, groups: Groups) -> Floats:
        return self.rates_of(labels_of(groups, self.n_users)).copy()

    def rates_of(self, pilots: Ints) -> Floats:
        """From each user's pilot."""
        return self._remembered(tuple(pilots.tolist()))

    def rates_after(self, pilots: Ints, rates: Floats, changes: Changes) -> Floats:
        return np.array(
            [self.rates_of(changes.applied(pilots, number)) for number in range(len(changes.partners))]
        )

    def _ask(self, pilots: tuple[int, ...]) -> Floats:
        rates = self._call(pilots)
        if not self._has_asked_twice:
            self._has_asked_twice = True
            require_one_value(
                rates, self._call(pilots), lambda user: f"user {user} in {_assignment_text(pilots)}"
            )
        return rates

    def _call(self, pilots: tuple[int, ...]) -> Floats:
        try:
            answer = self._function(np.array(pilots, np.int64))
        except Exception as error:
            raise InputError(
                f"rates failed on {_assignment_text(pilots)}: {describe_exception(error)}"
            ) from error
        return frozen(_checked_rates(answer, np.arange(self.n_users), lambda _: _assignment_text(pilots)))


def _checked_rates(answer: Any, users: Ints, text_of: Callable[[int], str]) -> Floats:
    """An SE is wanted for each entry of ``users``. ``text_of`` names the set in a row, or the assignment."""
    try:
        rates = np.array(answer)
    except (TypeError, ValueError):
        rates = np.array(None)
    if rates.dtype.kind not in "biuf" or np.ma.is_masked(answer):
        raise InputError(f"rates must return real numbers, but gave {reprlib.repr(answer)} for {text_of(0)}")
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
    """Refuse two answers to one question that differ. ``text_of`` says whose value lies at an index."""
    if place := first_true(np.abs(first - second) > _SAME_SE * np.maximum(first, second)):
        raise InputError(
            f"rates gave two values for {text_of(*place)}: {first[*place]:.12g} and {second[*place]:.12g}. "
            "It must depend on nothing else, so draw any random numbers once, outside it"
        )


def _member_text(sets: Ints, row: int, place: int) -> str:
    return f"user {sets[row, place]} in {set_text(sets, row)}"


def set_text(sets: Ints, row: int = 0) -> str:
    return f"the set {sets[row].tolist()}"


def _assignment_text(pilots: tuple[int, ...]) -> str:
    return f"the assignment {list(pilots)}"
