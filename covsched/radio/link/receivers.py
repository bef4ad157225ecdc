"""Receivers: from a station's estimates to a combining vector for each of its own users."""

from collections.abc import Callable

from covsched._arrays import Complexes
from covsched.radio.link.estimators import Estimator

#: Takes the estimator, the station's own senders and ρ. Returns shape (draw, own sender, beam).
Receiver = Callable[[Estimator, slice, float], Complexes]


def maximum_ratio(estimator: Estimator, own: slice, snr: float) -> Complexes:
    return estimator.estimates(own)


RECEIVERS: dict[str, Receiver] = {"mr": maximum_ratio}
