"""The beam prices of one node in the search for a single group, by subgradient steps of Polyak's length."""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel, squared, step
from covsched.problems.weights import Rows
from covsched.solvers.annealing import copy_into
from covsched.solvers.coverage.lagrangian import kth_largest
from covsched.solvers.deadline import Deadline

_WORK_A_CALL = 10_000_000
_SECONDS_A_UNIT_OF_WORK = 1.5e-9
_SECONDS_A_CALL = 6e-5
_SHORTEST_STEP = 1e-3
_RECENT = 0.1  # the newest relaxed answer's weight in ``recent_share``


class Subproblem(NamedTuple):
    """What the steps do not change."""

    by_beam: Rows  # each beam's users, the strongest first
    held: Floats
    free: Ints
    free_seats: int
    scales: Floats
    rise: float  # the descent stops once the bound is less than this above the best value
    patience: int  # how many steps without a lower bound halve their length


class _Tables(NamedTuple):
    """What the steps change."""

    duals: Floats  # (beam,)
    lowest_prices: Floats  # (beam,)
    excess: Floats  # (beam,): the subgradient
    surplus: Floats  # (user,): Σ max(weight - price, 0)
    recent_share: Floats  # (user,): how often the latest relaxed answers chose the user
    is_chosen: Bools  # (user,)
    chosen: Ints  # (free seat,)
    best_chosen: Ints  # (free seat,)
    free_surpluses: Floats  # scratch


class State(NamedTuple):
    steps_left: int
    step_length: float  # 0 once the descent has ended by itself
    best_value: float
    lowest_bound: float = np.inf
    steps_stalled: int = 0


def descend(
    node: Subproblem, start: Floats, state: State, surplus: Floats, recent_share: Floats, deadline: Deadline
) -> tuple[Floats, Ints, State]:
    """Return the prices of the lowest bound, the free users of any new best value, and the last state."""
    tables = _Tables(
        duals=start,
        lowest_prices=start.copy(),
        excess=np.empty(len(start)),
        surplus=surplus,
        recent_share=recent_share,
        is_chosen=np.zeros(len(surplus), np.bool_),
        chosen=np.empty(node.free_seats, np.int64),
        best_chosen=np.empty(node.free_seats, np.int64),
        free_surpluses=np.empty(len(node.free)),
    )
    while True:
        state, work = _descend(node, tables, state)
        deadline.spend(_SECONDS_A_CALL + work * _SECONDS_A_UNIT_OF_WORK)
        if not state.steps_left or not state.step_length or deadline.passed:
            return tables.lowest_prices, tables.best_chosen, state


@kernel
def _descend(node: Subproblem, tables: _Tables, state: State) -> tuple[State, int]:
    """Go on until the steps run out, the bound is low enough or a call's work is done, which is returned."""
    steps_left, step_length, best_value, lowest_bound, steps_stalled = state
    work = 0
    while steps_left and work < _WORK_A_CALL:
        steps_left -= 1
        work += 2 * find_surpluses(node.by_beam, tables.duals, node.free, tables.surplus)
        work += 10 * (len(node.free) + len(tables.duals))
        bound = _choose_users(node, tables)
        value, squared_norm = _value_and_subgradient(node, tables)
        for user in tables.chosen:
            tables.is_chosen[user] = False

        if value > best_value:
            best_value = value
            copy_into(tables.chosen, tables.best_chosen)
        steps_stalled += 1
        if bound < lowest_bound:
            lowest_bound = bound
            steps_stalled = 0
            copy_into(tables.duals, tables.lowest_prices)
        elif steps_stalled >= node.patience:
            step_length /= 2
            steps_stalled = 0
        if squared_norm == 0 or step_length < _SHORTEST_STEP or lowest_bound < best_value + 0.99 * node.rise:
            step_length = 0.0
            break

        factor = step_length * (bound - best_value) / squared_norm  # Polyak's rule
        for beam in range(len(tables.duals)):
            moved = tables.duals[beam] + factor * node.scales[beam] * tables.excess[beam]
            tables.duals[beam] = max(moved, node.held[beam])
    return State(steps_left, step_length, best_value, lowest_bound, steps_stalled), work


@kernel
def find_surpluses(by_beam: Rows, duals: Floats, free: Ints, surplus: Floats) -> int:
    """Each free user's weights above the prices. Returns how many numbers were looked at."""
    starts, users, weights = by_beam
    work = len(duals) + len(free)
    for user in free:
        surplus[user] = 0.0
    for beam, price in enumerate(duals):
        entry = np.uint64(starts[beam])
        end = np.uint64(starts[beam + 1])
        while entry < end and weights[entry] > price:
            surplus[np.uint64(users[entry])] += weights[entry] - price
            entry += np.uint64(1)
        work += np.int64(entry) - starts[beam]
    return work


@step
def _choose_users(node: Subproblem, tables: _Tables) -> float:
    """The relaxed answer: the free users of most surplus. Returns the bound that the prices prove."""
    for place, user in enumerate(node.free):
        tables.free_surpluses[place] = tables.surplus[user]
    cutoff = kth_largest(tables.free_surpluses, node.free_seats) if node.free_seats else np.inf
    bound = float(tables.duals.sum())

    n_chosen = 0
    for takes_ties in (False, True):
        for user in node.free:
            surplus = tables.surplus[user]
            if n_chosen < node.free_seats and (surplus == cutoff if takes_ties else surplus > cutoff):
                tables.chosen[n_chosen] = user
                tables.is_chosen[user] = True
                n_chosen += 1
                bound += surplus
    for user in node.free:
        tables.recent_share[user] += _RECENT * (tables.is_chosen[user] - tables.recent_share[user])
    return bound


@step
def _value_and_subgradient(node: Subproblem, tables: _Tables) -> tuple[float, float]:
    """The true coverage of the relaxed answer, and the subgradient's squared length.

    A beam's price should rise if several chosen users lie above it, and fall if none does.
    """
    starts, users, weights = node.by_beam
    value = 0.0
    squared_norm = 0.0
    for beam, price in enumerate(tables.duals):
        strongest = node.held[beam]
        n_above = 0
        for entry in range(np.uint64(starts[beam]), np.uint64(starts[beam + 1])):
            weight = weights[entry]
            if weight <= price and weight <= strongest:
                break
            if tables.is_chosen[np.uint64(users[entry])]:
                strongest = max(strongest, weight)
                n_above += weight > price
        can_move = n_above > 0 or price > node.held[beam]
        tables.excess[beam] = n_above - 1 if can_move else 0
        value += strongest
        squared_norm += node.scales[beam] * squared(tables.excess[beam])
    return value, squared_norm
