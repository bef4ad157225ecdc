"""Simulated annealing for the cut.

A move gives one node another pilot, and swaps with the cell-mate that holds that pilot, if any. In a sparse
graph without cells, a node sometimes swaps with a neighbour instead. Within a clique, no single move leads
from one even split to a better one without first leaving a heavy edge uncut.

Let towards[i, k] be the weight between node i and the nodes on pilot k. Moving i from pilot a to pilot b
gains towards[i, a] - towards[i, b]. The Metropolis rule accepts or rejects the move.
"""

import numpy as np

from covsched.errors import TooLargeError
from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import CutProblem
from covsched.solvers.annealing import Moves, Slice, copy_into
from covsched.solvers.penalties import (
    Penalties,
    adapt_weights,
    are_satisfied,
    clear,
    enter,
    exchange_within,
    gain_of_exchange,
)
from covsched.solvers.randomness import (
    lower_half_below,
    next_state,
    tolerated_loss,
    upper_half_below,
)

MAX_NODE_PILOTS = 50_000_000
#: Among more neighbours, one edge matters little, and a swap is two unrelated moves that seldom both pay.
_MOST_DEGREE_FOR_SWAPS = 32


class CutMoves(Moves):
    """The annealing neighbourhood of a cut. A state is each node's pilot.

    ``penalties`` holds a built model's constraints and costs, if there are any.
    """

    _problem: CutProblem

    def __init__(self, problem: CutProblem, penalties: Penalties | None = None) -> None:
        if problem.n_nodes * problem.n_groups > MAX_NODE_PILOTS:
            raise TooLargeError(
                f"local search holds nodes × n_groups, at most {MAX_NODE_PILOTS:,}; use greedy"
            )
        self._problem = problem
        self._penalties = penalties
        rows = problem.arrays.rows
        cell = problem.arrays.cell
        between = cell[rows.row_of_entry()] != cell[rows.columns]
        self._always_cut = float(rows.weights[~between].sum()) / 2
        self._rows = rows.only(between)
        weights = self._rows.weights

        movable = len(weights) > 0 or penalties is not None
        self.table_size = len(rows.weights)
        self.sweep = problem.n_nodes * (problem.n_groups - 1) if movable else 0
        is_sparse = len(weights) < problem.n_nodes * min(problem.n_nodes / 2, _MOST_DEGREE_FOR_SWAPS)
        self.swaps_neighbours = problem.cells is None and problem.n_groups > 2 and is_sparse
        degree = len(weights) / max(problem.n_nodes, 1)
        self.work_per_move = 2 + degree / 8 + (4 + 4 * penalties.terms_per_column if penalties else 0)
        # A move's gain is a difference of sums of about degree / τ weights, so it scales with their root.
        largest = np.abs(weights).max(initial=0.0)
        typical = largest * np.sqrt(np.mean((weights / largest) ** 2)) if len(weights) else 1.0
        scale = float(typical * np.sqrt(max(degree / problem.n_groups, 1.0)))
        self.hot = (0.3 if self.swaps_neighbours else 0.45) * scale  # swaps bypass the high barriers
        self.cold = (0.04 if problem.cells is None else 0.004) * scale

    def run(self, state: Ints, best: Ints, plan: Slice) -> float:
        """Anneal ``state`` in place for one slice, and return the highest value so far.

        A state that improves on that value is copied into ``best``.
        """
        return _anneal(
            *self._rows,
            self._problem.arrays.cell,
            self._problem.n_groups,
            self._always_cut,
            self.swaps_neighbours,
            self._penalties,
            state,
            best,
            plan,
        )


@step
def _shift(
    starts: Ints, neighbours: Ints, weights: Floats, towards: Floats, node: int, old: int, new: int
) -> None:
    """Update ``towards`` at the neighbours of ``node``, which moves from pilot ``old`` to ``new``."""
    # Unsigned indices spare the hottest loop its checks for negative ones.
    for entry in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
        neighbour = np.uint64(neighbours[entry])
        weight = weights[entry]
        towards[neighbour, np.uint64(old)] -= weight
        towards[neighbour, np.uint64(new)] += weight


@kernel
def _anneal(
    starts: Ints,
    neighbours: Ints,
    weights: Floats,
    cell: Ints,
    n_pilots: int,
    always_cut: float,
    swaps_neighbours: bool,
    penalties: Penalties | None,
    pilot: Ints,
    best: Ints,
    plan: Slice,
) -> float:
    """Try the moves of ``plan``, node by node, and return the highest feasible value so far.

    ``pilot`` is the state, which changes in place, and ``best`` receives the state with that value. The graph
    has no edges within cells: ``always_cut`` is their total weight.
    """
    moves, seed, temperature, cooling, best_value, target = plan
    n_nodes = len(pilot)
    towards = np.zeros((n_nodes, n_pilots))  # each node's weight towards each pilot
    holder = np.full((n_nodes, n_pilots), -1, np.int64)  # each cell's node on each pilot
    value = always_cut
    if penalties is not None:
        clear(penalties)
    for node in range(n_nodes):
        if penalties is not None:
            value += enter(penalties, node, pilot[node])
        holder[cell[node], pilot[node]] = node
        for entry in range(starts[node], starts[node + 1]):
            towards[node, pilot[neighbours[entry]]] += weights[entry]
            value += weights[entry] / 2 * (pilot[neighbours[entry]] != pilot[node])

    state = np.uint64(seed)
    node = upper_half_below(state, n_nodes)
    for move in range(moves):
        temperature *= cooling
        state = next_state(state)
        old = pilot[node]
        new = upper_half_below(state, n_pilots - 1)
        new += new >= old
        mate = holder[cell[node], new]
        gain = 0.0
        degree = starts[node + 1] - starts[node]
        if swaps_neighbours:  # there are no cell-mates, so the holders mean nothing
            mate = -1
            if degree and state & np.uint64(1):
                entry = starts[node] + lower_half_below(state, degree)
                if pilot[neighbours[entry]] != old:
                    mate = neighbours[entry]
                    new = pilot[mate]
                    gain = 2 * weights[entry]  # their own edge stays cut
        gain += towards[node, old] - towards[node, new]
        if mate >= 0:
            gain += towards[mate, new] - towards[mate, old]
        state = next_state(state)
        # One in eight moves of gain 0 is skipped, or a sweep in fixed order could cycle for ever.
        if penalties is not None:
            adapt_weights(penalties, move)
            gain += gain_of_exchange(penalties, node, mate, old, new)
            is_taken = (gain != 0 or state & np.uint64(7) != 0) and exchange_within(
                penalties, node, mate, old, new, gain + tolerated_loss(temperature, state)
            )
        else:
            is_taken = -gain <= tolerated_loss(temperature, state) and (
                gain != 0 or state & np.uint64(7) != 0
            )
        if is_taken:
            _shift(starts, neighbours, weights, towards, node, old, new)
            pilot[node] = new
            holder[cell[node], new] = node
            holder[cell[node], old] = mate
            if mate >= 0:
                _shift(starts, neighbours, weights, towards, mate, new, old)
                pilot[mate] = old
            value += gain
        node = node + 1 if node + 1 < n_nodes else 0
        # Saving costs a pass over the nodes, so without constraints it waits for the end of a sweep.
        is_due = node == 0 or value >= target or move == moves - 1 or penalties is not None
        if value > best_value and is_due and are_satisfied(penalties):
            best_value = value
            copy_into(pilot, best)
            if value >= target:
                break
    return best_value
