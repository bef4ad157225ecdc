"""The paper's scheduler, which groups each cell by coverage. `planner` then runs any cut."""

from covsched.problems import CoverageProblem
from covsched.radio.network import Network
from covsched.radio.schedule import Schedule
from covsched.radio.signatures import Signatures
from covsched.scheduling.plan import Plan, Request
from covsched.solvers.method import Method


def cell_problems(signatures: Signatures, request: Request, aware: bool) -> list[CoverageProblem]:
    """Build each cell's coverage problem: (11) if ``aware`` of the beams' powers, and otherwise (10)."""
    return [
        CoverageProblem(
            signatures.weights(cell, aware), request.n_groups, request.group_size, disjoint=request.disjoint
        )
        for cell in range(len(signatures.masks))
    ]


def group_cells(network: Network, request: Request, method: Method, aware: bool) -> Plan:
    """Group each cell's users by solving its coverage problem. Group k of every cell sends pilot k."""
    solutions = tuple(request.solve(p, method) for p in cell_problems(network.signatures, request, aware))
    cells = zip(solutions, network.cell_sizes, strict=True)
    real_users = ([[user for user in group if user < size] for group in s.groups] for s, size in cells)
    return Plan(Schedule(real_users), coverage=solutions)
