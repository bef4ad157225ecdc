"""The scheduler ``pilots``, which solves a `PilotProblem` with the stations' beams as access points."""

from typing import Any

import numpy as np

from covsched.problems import PilotProblem
from covsched.radio.network import Network
from covsched.radio.schedule import Schedule
from covsched.scheduling.plan import Plan, Request
from covsched.solvers.method import Method


def cell_free_problem(network: Network, n_groups: int, **options: Any) -> PilotProblem:
    """Build the network's `PilotProblem`, with ``options`` as further keywords.

    Its users are those who can be served, listed cell by cell. Each is served by its own station alone.
    """
    cells, users = np.nonzero(network.can_be_served)
    powers = network.powers[:, cells, users].swapaxes(0, 1)
    stations, _, _, beams = network.powers.shape
    # Adjacent beams of equal gain, such as an access point's antennas, merge. That is quicker, at equal SE.
    changes = np.flatnonzero((powers[..., 1:] != powers[..., :-1]).any(axis=(0, 1))) + 1
    antennas = int(np.gcd.reduce([*changes, beams]))
    gains = powers[..., ::antennas].reshape(len(users), -1)
    station_of = np.arange(gains.shape[1]) // (beams // antennas)
    serving = station_of == cells[:, None] if stations > 1 else None
    link = network.link
    return PilotProblem(gains, n_groups, antennas, link.snr_db, link.coherence, serving=serving, **options)


def by_closed_form(network: Network, request: Request, method: Method) -> Plan:
    """Assign pilots to all users by solving the `PilotProblem`, whose SE has a closed form."""
    problem = cell_free_problem(network, request.n_groups, **request.pilot_options)
    cells, users = np.nonzero(network.can_be_served)
    solution = request.solve(problem, method)
    schedule = Schedule(
        [[users[member] for member in group if cells[member] == cell] for group in solution.groups]
        for cell in range(len(network.cell_sizes))
    )
    return Plan(schedule, rate=solution)
