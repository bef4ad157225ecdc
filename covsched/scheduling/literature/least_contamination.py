"""The scheduler ``least-contamination``, a greedy pilot assignment.

It is Algorithm 4.1 of Demir, Björnson and Sanguinetti's Foundations of User-Centric Cell-Free Massive MIMO
(2021), with a cell's users kept on different pilots.
"""

import numpy as np

from covsched.radio.network import Network
from covsched.scheduling.at_random import drawn_users
from covsched.scheduling.plan import Plan, Request, plan_of


def least_contamination(network: Network, request: Request) -> Plan:
    """Give each user in turn the free pilot whose earlier users have the least Σ β at its station."""
    users = drawn_users(network, request)
    gains = network.gains
    contamination = np.zeros((len(users), request.capacity))
    pilots = []
    for cell, own in enumerate(users):
        pilots.append(np.argsort(contamination[cell], kind="stable")[: len(own)])
        contamination[:, pilots[-1]] += gains[:, cell, own]
    return plan_of(users, pilots, request.capacity)
