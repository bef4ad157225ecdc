"""The subgradient method for the Lagrangian dual at one node of the branch and bound for a single group.

Let h[s] be the largest weight on beam s among the users who are fixed in, and k the number of free slots. For
multipliers λ ≥ h, a free user's surplus is r[i] = Σ_s max(w[i,s] - λ[s], 0), and

    L(λ) = Σ_s λ[s] + the sum of the k largest surpluses

bounds the node. The k users of that sum are the relaxed solution. If n[s] of them have w[i,s] > λ[s], then
d = n - 1 is minus a subgradient of L. With the best known value z and a scale c[s] for each beam, Polyak's
step is

    λ[s] ← max(λ[s] + θ (L(λ) - z) c[s] d[s] / Σ_t c[t] d[t]², h[s]).

The step length θ is halved whenever the bound stalls, as in Held, Wolfe and Crowder (1974).
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel, squared, step
from covsched.problems.weights import Rows
from covsched.solvers.annealing import copy_into
from covsched.solvers.coverage.selection import kth_largest
from covsched.solvers.deadline import Deadline

_WORK_A_CALL = 10_000_000
_SECONDS_A_UNIT_OF_WORK = 1.5e-9
_SECONDS_A_CALL = 6e-5
_SHORTEST_STEP = 1e-3
_RECENT = 0.1  # the weight of the newest relaxed solution in the moving average ``recent_share``


class TreeNode(NamedTuple):
    """The data of one node, which the descent does not change."""

    by_beam: Rows  # each beam's users, the strongest first
    held: Floats  # (beam,): the largest weight among the users who are fixed in
    free: Ints  # the users who are not fixed
    free_slots: int  # how many of them to choose
    scales: Floats  # (beam,): the diagonal scaling of a step
    min_improvement: float  # the descent stops once the bound is within this of the best value
    stall_limit: int  # how many steps without an improved bound halve the step length


class _Workspace(NamedTuple):
    """The arrays that the descent updates in place."""

    duals: Floats  # (beam,)
    best_duals: Floats  # (beam,): those of the lowest bound so far
    direction: Floats  # (beam,): minus the subgradient, which is the direction of a step
    surplus: Floats  # (user,): Σ max(weight - dual, 0)
    recent_share: Floats  # (user,): how often the latest relaxed solutions chose the user
    is_chosen: Bools  # (user,)
    chosen: Ints  # (free slot,): the latest relaxed solution
    best_chosen: Ints  # (free slot,): the one of the highest coverage
    free_surpluses: Floats  # scratch


class State(NamedTuple):
    """The scalars that the descent carries from one call of the kernel to the next."""

    steps_left: int
    step_length: float  # 0 once the descent has ended by itself
    best_value: float
    lowest_bound: float = np.inf
    steps_stalled: int = 0


def descend(
    node: TreeNode, start: Floats, state: State, surplus: Floats, recent_share: Floats, deadline: Deadline
) -> tuple[Floats, Ints, State]:
    """Minimise a node's Lagrangian bound from the multipliers ``start``.

    ``start``, and the arrays by user ``surplus`` and ``recent_share``, are overwritten.

    Returns:
        The multipliers of the lowest bound, the free users of the best solution, and the final state. Those
        users are meaningful only if the state's ``best_value`` has risen.
    """
    workspace = _Workspace(
        duals=start,
        best_duals=start.copy(),
        direction=np.empty(len(start)),
        surplus=surplus,
        recent_share=recent_share,
        is_chosen=np.zeros(len(surplus), np.bool_),
        chosen=np.empty(node.free_slots, np.int64),
        best_chosen=np.empty(node.free_slots, np.int64),
        free_surpluses=np.empty(len(node.free)),
    )
    while True:
        state, work = _descend(node, workspace, state)
        deadline.spend(_SECONDS_A_CALL + work * _SECONDS_A_UNIT_OF_WORK)
        if not state.steps_left or not state.step_length or deadline.passed:
            return workspace.best_duals, workspace.best_chosen, state


@kernel
def _descend(node: TreeNode, workspace: _Workspace, state: State) -> tuple[State, int]:
    """Take subgradient steps, and return the new state and the work done.

    The call ends when the steps run out, the bound is low enough to prune the node, or it is time to look at
    the clock.
    """
    steps_left, step_length, best_value, lowest_bound, steps_stalled = state
    work = 0
    while steps_left and work < _WORK_A_CALL:
        steps_left -= 1
        work += 2 * find_surpluses(node.by_beam, workspace.duals, node.free, workspace.surplus)
        work += 10 * (len(node.free) + len(workspace.duals))
        bound = _choose_users(node, workspace)
        value, squared_norm = _value_and_subgradient(node, workspace)
        for user in workspace.chosen:
            workspace.is_chosen[user] = False

        if value > best_value:
            best_value = value
            copy_into(workspace.chosen, workspace.best_chosen)
        steps_stalled += 1
        if bound < lowest_bound:
            lowest_bound = bound
            steps_stalled = 0
            copy_into(workspace.duals, workspace.best_duals)
        elif steps_stalled >= node.stall_limit:
            step_length /= 2
            steps_stalled = 0
        if (
            squared_norm == 0
            or step_length < _SHORTEST_STEP
            or lowest_bound < best_value + 0.99 * node.min_improvement
        ):
            step_length = 0.0
            break

        factor = step_length * (bound - best_value) / squared_norm  # Polyak's rule
        for beam in range(len(workspace.duals)):
            moved = workspace.duals[beam] + factor * node.scales[beam] * workspace.direction[beam]
            workspace.duals[beam] = max(moved, node.held[beam])
    return State(steps_left, step_length, best_value, lowest_bound, steps_stalled), work


@kernel
def find_surpluses(by_beam: Rows, duals: Floats, free: Ints, surplus: Floats) -> int:
    """Compute each free user's surplus in ``surplus``, and return the work done.

    The entries of other users are left meaningless. Unsigned indices spare numba its test for negative ones.
    """
    starts, users, weights = by_beam
    work = len(duals) + len(free)
    for user in free:
        surplus[user] = 0.0
    for beam, dual in enumerate(duals):
        entry = np.uint64(starts[beam])
        end = np.uint64(starts[beam + 1])
        while entry < end and weights[entry] > dual:
            surplus[np.uint64(users[entry])] += weights[entry] - dual
            entry += np.uint64(1)
        work += np.int64(entry) - starts[beam]
    return work


@step
def _choose_users(node: TreeNode, workspace: _Workspace) -> float:
    """Solve the relaxation by choosing the free users of largest surplus, and return its value L(λ)."""
    for place, user in enumerate(node.free):
        workspace.free_surpluses[place] = workspace.surplus[user]
    cutoff = kth_largest(workspace.free_surpluses, node.free_slots) if node.free_slots else np.inf
    bound = float(workspace.duals.sum())

    n_chosen = 0
    for takes_ties in (False, True):
        for user in node.free:
            surplus = workspace.surplus[user]
            if n_chosen < node.free_slots and (surplus == cutoff if takes_ties else surplus > cutoff):
                workspace.chosen[n_chosen] = user
                workspace.is_chosen[user] = True
                n_chosen += 1
                bound += surplus
    for user in node.free:
        workspace.recent_share[user] += _RECENT * (workspace.is_chosen[user] - workspace.recent_share[user])
    return bound


@step
def _value_and_subgradient(node: TreeNode, workspace: _Workspace) -> tuple[float, float]:
    """Compute the direction d, and return the relaxed solution's true coverage and Σ_s c[s] d[s]².

    A multiplier should rise if several chosen users lie above it, and fall if none does, unless it is already
    at its lower limit.
    """
    starts, users, weights = node.by_beam
    value = 0.0
    squared_norm = 0.0
    for beam, dual in enumerate(workspace.duals):
        strongest = node.held[beam]
        n_above = 0
        for entry in range(np.uint64(starts[beam]), np.uint64(starts[beam + 1])):
            weight = weights[entry]
            if weight <= dual and weight <= strongest:
                break
            if workspace.is_chosen[np.uint64(users[entry])]:
                strongest = max(strongest, weight)
                n_above += weight > dual
        can_move = n_above > 0 or dual > node.held[beam]
        workspace.direction[beam] = n_above - 1 if can_move else 0
        value += strongest
        squared_norm += node.scales[beam] * squared(workspace.direction[beam])
    return value, squared_norm
