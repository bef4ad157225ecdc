"""Simulated annealing for the cut.

A move gives one node another pilot, and swaps with the cell-mate that holds that pilot, if any. In a sparse
graph without cells, a node sometimes swaps with a neighbour instead. Within a clique, no single move leads
from one even split to a better one without first leaving a heavy edge uncut.

Let towards[i, k] be the weight between node i and the nodes on pilot k. Moving i from pilot a to pilot b
gains towards[i, a] - towards[i, b]. The Metropolis rule accepts or rejects the move.

Under side constraints, towards[i, k] also holds the cost of pilot k for node i, and a prohibitive cost if
that pilot is forbidden. The tolerated loss is then drawn first, and the new pilot is chosen among those
within it, as in slice sampling. So one pass over a row of the table stands for τ - 1 proposals.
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
        self.is_thread_safe = penalties is None  # their weights and activities change in place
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
        if penalties is not None:
            self._fit_to(penalties)

    def _fit_to(self, penalties: Penalties) -> None:
        """Widen the range of temperatures to the scale of the costs, and give forbidden pilots a cost.

        That cost far exceeds the difference between any two solutions. So the search may start anywhere: it
        leaves a forbidden pilot at once, and never returns. Within a cell, a swap may pass the violation on
        to a cell-mate, which is a step along an augmenting path.
        """
        spreads = np.ptp(penalties.worth.reshape(-1, penalties.n_groups), axis=1)
        self.hot = max(self.hot, 0.3 * np.median(spreads))
        finest = 0.05 * np.median(spreads[spreads > 0]) if spreads.any() else self.cold
        self.cold = np.clip(finest, self.cold / 1000, self.cold / 2)
        prohibitive = 1000 * (np.abs(self._rows.weights).sum() + np.abs(penalties.worth).sum() or 1)
        self._penalties = penalties._replace(
            worth=np.where(penalties.allowed, penalties.worth, -prohibitive),
            allowed=np.ones_like(penalties.allowed),
        )
        # A move is quick, so longer slices keep the rebuilding of the tables to a small share.
        self.table_size = 8 * (self.table_size + len(penalties.worth))

    def run(self, state: Ints, best: Ints, plan: Slice) -> float:
        """Anneal ``state`` in place for one slice, and return the highest value so far.

        A state that improves on that value is copied into ``best``.
        """
        return _anneal(
            *self._rows,
            self._problem.arrays.cell,
            self._problem.cells is not None,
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


@step
def _acceptable_pilot(towards: Floats, node: int, old: int, proposed: int, tolerated: float) -> int:
    """Return the first other pilot, from ``proposed`` on, to which the node loses at most ``tolerated``.

    If there is none, return ``proposed``, which may still pay by lowering a penalty.
    """
    limit = towards[node, old] + tolerated
    n_pilots = towards.shape[1]
    count = 0
    for pilot in range(n_pilots):
        count += towards[node, np.uint64(pilot)] <= limit
    if count > 1:  # the old pilot is one of them
        while proposed == old or towards[node, proposed] > limit:
            proposed = proposed + 1 if proposed + 1 < n_pilots else 0
    return proposed


@kernel
def _anneal(
    starts: Ints,
    neighbours: Ints,
    weights: Floats,
    cell: Ints,
    has_cells: bool,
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
            for group in range(n_pilots):
                towards[node, group] = -penalties.worth[node * n_pilots + group]
        holder[cell[node], pilot[node]] = node
        for entry in range(starts[node], starts[node + 1]):
            towards[node, pilot[neighbours[entry]]] += weights[entry]
            value += weights[entry] / 2 * (pilot[neighbours[entry]] != pilot[node])

    state = np.uint64(seed)
    node = upper_half_below(state, n_nodes)
    next_save = 0
    for move in range(moves):
        temperature *= cooling
        state = next_state(state)
        old = pilot[node]
        new = upper_half_below(state, n_pilots - 1)
        new += new >= old
        mate = holder[cell[node], new] if has_cells else -1
        gain = 0.0
        degree = starts[node + 1] - starts[node]
        if swaps_neighbours and degree and state & np.uint64(1):
            entry = starts[node] + lower_half_below(state, degree)
            if pilot[neighbours[entry]] != old:
                mate = neighbours[entry]
                new = pilot[mate]
                gain = 2 * weights[entry]  # their own edge stays cut
        state = next_state(state)
        tolerated = tolerated_loss(temperature, state)
        if penalties is not None and mate < 0 and not has_cells:
            new = _acceptable_pilot(towards, node, old, new, tolerated)
        gain += towards[node, old] - towards[node, new]
        if mate >= 0:
            gain += towards[mate, new] - towards[mate, old]
        # One in eight moves of gain 0 is skipped, or a sweep in fixed order could cycle for ever.
        if penalties is not None:
            adapt_weights(penalties, move)
            is_taken = (gain != 0 or state & np.uint64(7) != 0) and exchange_within(
                penalties, node, mate, old, new, gain + tolerated
            )
        else:
            is_taken = -gain <= tolerated and (gain != 0 or state & np.uint64(7) != 0)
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
        # Saving costs a pass over the nodes, so it waits for the end of a sweep. Under constraints the state
        # may be infeasible just then, so it waits for only a part of one.
        is_due = node == 0 or value >= target or move == moves - 1
        if penalties is not None:
            is_due |= move >= next_save
        if value > best_value and is_due and are_satisfied(penalties):
            best_value = value
            copy_into(pilot, best)
            next_save = move + n_nodes // 16
            if value >= target:
                break
    return best_value
