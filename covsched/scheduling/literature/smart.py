"""``smart``, after Zhu, Wang, Dai and Qian (IEEE Communications Letters, 2015)."""

import numpy as np

from covsched.radio.network import Network
from covsched.scheduling.at_random import drawn_users
from covsched.scheduling.plan import Plan, Request, plan_of


def smart(network: Network, request: Request) -> Plan:
    """Cell by cell, the weakest user gets the pilot with the least Σ β² from other cells, and so on."""
    users = drawn_users(network, request)
    gains = network.gains
    gains = gains / (gains.max() or 1.0)
    pilots = [np.arange(len(own)) for own in users]
    for station, own in enumerate(users):
        contamination = np.zeros(request.seats)
        for cell in (cell for cell in range(len(users)) if cell != station):
            contamination[pilots[cell]] += gains[station, cell, users[cell]] ** 2
        weakest_first = np.argsort(gains[station, station, own], kind="stable")
        pilots[station][weakest_first] = np.argsort(contamination, kind="stable")[: len(own)]
    return plan_of(users, pilots, request.seats)
