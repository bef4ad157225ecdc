"""L-BFGS on the augmented Lagrangian of the low-rank relaxation (Burer and Monteiro, 2003).

Write X = VVᵀ, where V is (node, rank) and its rows are unit vectors. Each inequality bᵀXb ≥ h has a dual
value μ and a penalty parameter ρ. The function to minimise is

    L(V) = ⟨W, X⟩ + Σ (p² - μ²) / 2ρ,    where p = max(μ + ρ (h - bᵀXb), 0).

p is the inequality's next dual value. For an equality it is not clipped at 0. The variable of the descent is
an unconstrained ``point``, whose rows are normalised to give V.

A graph's nodes may differ widely in weight, as a QUBO's do. `_scaled_start` therefore fits each ρ to the
weights of its inequality's nodes, and preconditions the descent by the lengths of the point's rows.

All of this runs in single precision, and proves nothing by itself: `relaxation` turns the dual values into a
valid bound. The rank must be a multiple of `LANES`, the number of floats in one vector instruction.
"""

from typing import Any, NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints, Singles
from covsched.kernels.jit import kernel, step
from covsched.kernels.lanes import LANES, load, plus_product, store, total, zeros
from covsched.solvers.cut.semidefinite.inequalities import Inequalities, right_sides_of

#: How many pairs of a step and its change of gradient L-BFGS keeps.
_MEMORY = 4
_FIRST_STEP = 0.1
_MAX_BACKTRACKS = 8
#: The descent stops at this squared norm of the gradient, per node.
_GRADIENT_TOLERANCE = 1e-8
#: The curvature that an inequality adds at each of its nodes, as a share of its penalty parameter.
_CURVATURE_OF_A_PENALTY = 0.1


class Graph(NamedTuple):
    """The matrix W without its diagonal, in compressed sparse row form."""

    starts: Ints
    neighbours: Any
    weights: Singles

    @classmethod
    def of(cls, matrix: Floats) -> "Graph":
        """Return the graph of a dense matrix, without its negligible entries."""
        is_edge = np.abs(matrix) > 1e-9
        np.fill_diagonal(is_edge, False)
        entries = np.flatnonzero(is_edge)
        starts = np.searchsorted(entries, len(matrix) * np.arange(len(matrix) + 1))
        return cls(starts, (entries % len(matrix)).astype(np.uint16), matrix.take(entries).astype(np.float32))


@kernel
def _scaled_start(
    inequalities: Inequalities, norms: Floats, penalty: float, vectors: Singles
) -> tuple[Floats, Singles]:
    """Return each inequality's ρ, and the first point, whose rows are the vectors at suitable lengths.

    ``norms`` holds the norms of the rows of W. ρ is ``penalty`` times the harmonic mean of its nodes' norms,
    over the square of its size. A row of length ℓ divides the curvature of L along it by ℓ², so the root of
    each node's estimated curvature makes them all alike.
    """
    nodes, _, sizes, _, _ = inequalities
    penalties = np.empty(len(sizes))
    curvatures = norms.copy()
    for index in range(len(sizes)):
        reciprocals = 0.0
        for term in range(sizes[index]):
            reciprocals += 1 / norms[nodes[index, term]]
        penalties[index] = penalty / (reciprocals * sizes[index])
        for term in range(sizes[index]):
            curvatures[nodes[index, term]] += _CURVATURE_OF_A_PENALTY * penalties[index]
    point = np.empty_like(vectors)
    for node in range(len(point)):
        for axis in range(point.shape[1]):
            point[node, axis] = np.sqrt(curvatures[node]) * vectors[node, axis]
    return penalties, point


@kernel
def descend(
    graph: Graph,
    inequalities: Inequalities,
    n_groups: int,
    norms: Floats,
    penalty: float,
    start: Singles,
    n_steps: int,
) -> tuple[Singles, Floats, float]:
    """Take up to ``n_steps`` steps of L-BFGS on L, from the (node, rank) vectors ``start``.

    `_scaled_start` explains ``norms`` and ``penalty``. Return V, the next dual values p, and L(V), all at the
    last point.
    """
    right_sides = right_sides_of(inequalities, n_groups)
    penalties, point = _scaled_start(inequalities, norms, penalty, start)
    vectors = np.empty_like(point)
    duals = np.empty(len(right_sides))
    n_nodes, rank = point.shape
    steps = np.empty((_MEMORY, n_nodes, rank), np.float32)
    gradient_changes = np.empty_like(steps)
    curvatures = np.empty(_MEMORY)
    alphas = np.empty(_MEMORY)
    gradient = np.empty_like(point)
    direction = np.empty_like(point)
    scratch = np.empty((1, rank), np.float32)
    n_pairs = 0
    scale = _FIRST_STEP
    value = _lagrangian(graph, inequalities, right_sides, penalties, point, vectors, duals, gradient, scratch)
    for _ in range(n_steps):
        if _dot(gradient, gradient) < _GRADIENT_TOLERANCE * n_nodes:
            break

        # The two-loop recursion (Nocedal, 1980) applies the inverse Hessian's estimate to the gradient.
        oldest = max(n_pairs - _MEMORY, 0)
        _scale(direction, -1.0, gradient)
        for number in range(n_pairs - 1, oldest - 1, -1):
            slot = number % _MEMORY
            alphas[slot] = _dot(steps[slot], direction) / curvatures[slot]
            _add(direction, -alphas[slot], gradient_changes[slot])
        _scale(direction, scale, direction)
        for number in range(oldest, n_pairs):
            slot = number % _MEMORY
            _add(
                direction,
                alphas[slot] - _dot(gradient_changes[slot], direction) / curvatures[slot],
                steps[slot],
            )

        # Backtrack from a full step until Armijo's condition holds.
        slot = n_pairs % _MEMORY
        slope = _dot(gradient, direction)
        _scale(gradient_changes[slot], -1.0, gradient)
        before = value
        length = 0.0
        for backtrack in range(_MAX_BACKTRACKS):
            increment = -0.7 * length if backtrack else 1.0
            length += increment
            _add(point, increment, direction)
            value = _lagrangian(
                graph, inequalities, right_sides, penalties, point, vectors, duals, gradient, scratch
            )
            if value <= before + 1e-4 * length * slope:
                break

        _scale(steps[slot], length, direction)
        _add(gradient_changes[slot], 1.0, gradient)
        curvatures[slot] = _dot(steps[slot], gradient_changes[slot])
        if not value < before:  # no further decrease shows in single precision
            break
        if curvatures[slot] > 1e-12:
            scale = curvatures[slot] / _dot(gradient_changes[slot], gradient_changes[slot])
            n_pairs += 1
        else:
            n_pairs = 0
    return vectors, duals, value


@kernel
def _lagrangian(
    graph: Graph,
    inequalities: Inequalities,
    right_sides: Floats,
    penalties: Floats,
    point: Singles,
    vectors: Singles,
    duals: Floats,
    gradient: Singles,
    scratch: Singles,
) -> float:
    """Return L at ``point``, and fill in ``vectors`` with V, ``duals`` with p, and ``gradient`` with ∇L."""
    for node in range(len(point)):
        shrink = 1 / np.sqrt(_row_dot(point, point, node))
        for first in range(0, point.shape[1], LANES):
            store(vectors, node, first, plus_product(0, shrink, load(point, node, first)))

    value = _objective_terms(graph, vectors, gradient)
    value += _add_penalty_terms(inequalities, right_sides, penalties, vectors, duals, gradient, scratch)

    for node in range(len(point)):  # by the chain rule, only the tangential component remains
        along = _row_dot(gradient, vectors, node)
        factor = 2 / _row_dot(point, vectors, node)
        for first in range(0, point.shape[1], LANES):
            across = plus_product(load(gradient, node, first), -along, load(vectors, node, first))
            store(gradient, node, first, plus_product(0, factor, across))
    return value


@step
def _objective_terms(graph: Graph, vectors: Singles, gradient: Singles) -> float:
    """Return ⟨W, X⟩, and set ``gradient`` to WV, which is half of its gradient in V."""
    starts, neighbours, weights = graph
    value = 0.0
    for node in range(len(vectors)):
        for first in range(0, vectors.shape[1], LANES):
            found = zeros()
            for entry in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                found = plus_product(found, weights[entry], load(vectors, neighbours[entry], first))
            store(gradient, node, first, found)
        value += _row_dot(gradient, vectors, node)
    return value


@step
def _add_penalty_terms(
    inequalities: Inequalities,
    right_sides: Floats,
    penalties: Floats,
    vectors: Singles,
    duals: Floats,
    gradient: Singles,
    scratch: Singles,
) -> float:
    """Return Σ (p² - μ²) / 2ρ, store p in ``duals``, and subtract Σ p b bᵀV from ``gradient``.

    bᵀXb is computed as the squared norm of the vector bᵀV, which ``scratch`` holds.
    """
    nodes, signs, sizes, is_equality, old_duals = inequalities
    value = 0.0
    for index in range(len(sizes)):
        squares = zeros()
        for first in range(0, vectors.shape[1], LANES):
            combined = zeros()
            for term in range(sizes[index]):
                combined = plus_product(
                    combined, signs[index, term], load(vectors, nodes[index, term], first)
                )
            store(scratch, 0, first, combined)
            squares = plus_product(squares, combined, combined)
        dual = old_duals[index] + penalties[index] * (right_sides[index] - total(squares))
        if not is_equality[index]:
            dual = max(dual, 0.0)
        duals[index] = dual
        value += (dual * dual - old_duals[index] * old_duals[index]) / (2 * penalties[index])
        for first in range(0, vectors.shape[1], LANES):
            push = plus_product(0, -dual, load(scratch, 0, first))
            for term in range(sizes[index]):
                node = nodes[index, term]
                store(
                    gradient, node, first, plus_product(load(gradient, node, first), signs[index, term], push)
                )
    return value


@step
def _row_dot(left: Singles, right: Singles, row: int) -> float:
    """Return the inner product of one row of two matrices."""
    products = zeros()
    for first in range(0, left.shape[1], LANES):
        products = plus_product(products, load(left, row, first), load(right, row, first))
    return total(products)  # type: ignore[no-any-return]


@step
def _dot(left: Singles, right: Singles) -> float:
    """Return the Frobenius inner product of two matrices."""
    products = zeros()
    for first in range(0, left.size, LANES):  # a matrix in C order is one long row
        products = plus_product(products, load(left, 0, first), load(right, 0, first))
    return total(products)  # type: ignore[no-any-return]


@step
def _add(target: Singles, factor: float, source: Singles) -> None:
    """Add ``factor`` times ``source`` to ``target``."""
    for first in range(0, target.size, LANES):
        store(target, 0, first, plus_product(load(target, 0, first), factor, load(source, 0, first)))


@step
def _scale(target: Singles, factor: float, source: Singles) -> None:
    """Set ``target`` to ``factor`` times ``source``."""
    for first in range(0, target.size, LANES):
        store(target, 0, first, plus_product(0, factor, load(source, 0, first)))
