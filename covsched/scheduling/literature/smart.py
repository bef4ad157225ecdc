"""``smart``, after Zhu, Wang, Dai and Qian (IEEE Communications Letters, 2015)."""

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.radio.network import Network
from covsched.scheduling.at_random import drawn_users
from covsched.scheduling.plan import Plan, Request, plan_of

_TIE = 1e-9  # relative


def smart(network: Network, request: Request) -> Plan:
    """Assign pilots cell by cell, so that weaker users get less contaminated pilots.

    A pilot's contamination is Σ β² over its users in other cells. There is one sweep over the cells.
    """
    users = drawn_users(network, request)
    gains = network.gains
    gains = gains / (gains.max() or 1.0)
    pilots = [np.arange(len(own)) for own in users]
    for station, own in enumerate(users):
        contamination = np.zeros(request.capacity)
        for cell, others in enumerate(users):
            if cell != station:
                contamination[pilots[cell]] += gains[station, cell, others] ** 2
        weakest_first = _ascending(gains[station, station, own])
        pilots[station][weakest_first] = _ascending(contamination)[: len(own)]
    return plan_of(users, pilots, request.capacity)


def _ascending(values: Floats) -> Ints:
    """Return the indices in order of value. Values that differ by rounding alone go in order of index.

    Power control can make a cell's users equally strong. They then keep the order in which they were drawn.
    """
    smaller_values = values[:, None] * (1 - _TIE) > values
    return np.argsort(smaller_values.sum(axis=1), kind="stable")
