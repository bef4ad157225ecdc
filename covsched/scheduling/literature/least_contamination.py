"""``least-contamination``: Algorithm 4.1 of Demir, Björnson and Sanguinetti's Foundations of User-Centric
Cell-Free Massive MIMO, with a cell's users kept on different pilots.
"""

import numpy as np

from covsched.radio.network import Network
from covsched.scheduling.at_random import drawn_users
from covsched.scheduling.plan import Plan, Request, plan_of


def least_contamination(network: Network, request: Request) -> Plan:
    """In turn, each user takes the free pilot on which earlier users are weakest at its station."""
    users = drawn_users(network, request)
    gains = network.gains
    heard = np.zeros((len(users), request.seats))
    pilots = []
    for cell, own in enumerate(users):
        pilots.append(np.argsort(heard[cell], kind="stable")[: len(own)])
        heard[:, pilots[-1]] += gains[:, cell, own]
    return plan_of(users, pilots, request.seats)
