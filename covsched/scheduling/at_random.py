"""Baseline schedulers that do not optimise: random users or all, on their own pilots or in groups."""

from collections.abc import Iterator

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.radio.network import Network
from covsched.radio.streams import Stream
from covsched.scheduling.plan import Plan, Request, plan_of


def drawn_users(network: Network, request: Request) -> list[Ints]:
    """Draw each cell's users at random, up to its capacity. Every scheme gets the same ones in a drop."""
    return [users[: request.capacity] for users in _shuffled(network, request)]


def conventional(network: Network, request: Request) -> Plan:
    """Schedule τU random users in each cell, on τU orthogonal pilots that every cell reuses."""
    return _round_robin(drawn_users(network, request), request.capacity, 1)


def orthogonal(network: Network, request: Request) -> Plan:
    """Schedule every user who has a channel, each on a pilot of its own within its cell."""
    users = list(map(np.flatnonzero, network.has_channel))
    return _round_robin(users, max(*map(len, users), 1), 1)


def random_groups(network: Network, request: Request) -> Plan:
    """Assign random users who have a signature to the τ pilots, round robin."""
    has_signature = network.signatures.has_signature
    orders = [users[has_signature[cell, users]] for cell, users in enumerate(_shuffled(network, request))]
    return _round_robin(orders, request.n_groups, request.group_size)


def _shuffled(network: Network, request: Request) -> Iterator[Ints]:
    """Yield, for each cell, the users who can be served, in random order."""
    rng = request.streams.rng(Stream.RANDOM_USERS)
    orders = map(rng.permutation, network.cell_sizes)
    return (users[servable[users]] for users, servable in zip(orders, network.can_be_served, strict=True))


def _round_robin(orders: list[Ints], n_pilots: int, group_size: int | tuple[int, ...]) -> Plan:
    """Assign each cell's users to the pilots round robin, in the given order, until the groups are full."""
    sizes = np.minimum(np.broadcast_to(group_size, n_pilots), max(map(len, orders)))
    pilot_sequence = np.nonzero(np.arange(sizes.max(initial=0))[:, None] < sizes)[1]
    selected = [users[: len(pilot_sequence)] for users in orders]
    return plan_of(selected, [pilot_sequence[: len(users)] for users in selected], n_pilots)
