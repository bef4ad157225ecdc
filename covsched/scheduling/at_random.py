"""The controls: users drawn at random or all of them, on pilots of their own or in groups."""

from collections.abc import Iterator

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.radio.network import Network
from covsched.radio.streams import Stream
from covsched.scheduling.plan import Plan, Request, plan_of


def drawn_users(network: Network, request: Request) -> list[Ints]:
    """In each cell, as many random users as there are seats. Every scheme that draws them gets the same."""
    return [users[: request.seats] for users in _shuffled(network, request)]


def conventional(network: Network, request: Request) -> Plan:
    """As many random users as there are seats, each on a pilot of its own in its cell."""
    return _dealt(drawn_users(network, request), request.seats, 1)


def orthogonal(network: Network, request: Request) -> Plan:
    """Everyone who has a channel, each on a pilot of its own in its cell."""
    users = list(map(np.flatnonzero, network.has_channel))
    return _dealt(users, max(*map(len, users), 1), 1)


def random_groups(network: Network, request: Request) -> Plan:
    """Random users who have a signature, dealt round the pilots."""
    has_signature = network.signatures.has_signature
    orders = [users[has_signature[cell, users]] for cell, users in enumerate(_shuffled(network, request))]
    return _dealt(orders, request.n_groups, request.group_size)


def _shuffled(network: Network, request: Request) -> Iterator[Ints]:
    rng = request.streams.rng(Stream.RANDOM_USERS)
    orders = map(rng.permutation, network.cell_sizes)
    return (users[servable[users]] for users, servable in zip(orders, network.can_be_served, strict=True))


def _dealt(orders: list[Ints], n_pilots: int, group_size: int | tuple[int, ...]) -> Plan:
    sizes = np.minimum(np.broadcast_to(group_size, n_pilots), max(map(len, orders)))
    pilot_of_seat = np.nonzero(np.arange(sizes.max(initial=0))[:, None] < sizes)[1]
    seated = [users[: len(pilot_of_seat)] for users in orders]
    return plan_of(seated, [pilot_of_seat[: len(users)] for users in seated], n_pilots)
