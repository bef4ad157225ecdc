"""L-BFGS on the augmented Lagrangian of the rows, in single precision. It proves nothing by itself.

With X = VVᵀ and unit rows of V, it lowers  ⟨W, X⟩ + Σ_row (p² - price²) / 2ρ,
where p = price + ρ (limit - bᵀXb) is the row's next price. Only an equality's may be negative.
"""

from typing import Any, NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints, Singles
from covsched.kernels.jit import kernel, step
from covsched.kernels.lanes import LANES, load, plus_product, store, total, zeros
from covsched.solvers.cut.semidefinite.inequalities import Rows

_MEMORY = 4
_FIRST_STEP = 0.02
_MOST_SHORTENINGS = 8
_FLAT = 1e-6


class Graph(NamedTuple):
    """W in compressed rows, without its diagonal."""

    starts: Ints
    neighbours: Any
    weights: Singles

    @classmethod
    def of(cls, matrix: Floats) -> "Graph":
        is_edge = np.abs(matrix) > 1e-9
        np.fill_diagonal(is_edge, False)
        entries = np.flatnonzero(is_edge)
        starts = np.searchsorted(entries, len(matrix) * np.arange(len(matrix) + 1))
        return cls(starts, (entries % len(matrix)).astype(np.uint16), matrix.take(entries).astype(np.float32))


@kernel
def descend(
    graph: Graph, rows: Rows, limits: Floats, stiffness: Floats, start: Singles, n_steps: int
) -> tuple[Singles, Floats, float]:
    """Return the unit vectors at the end, the rows' next prices there, and the Lagrangian's value.

    ``stiffness`` is each row's ρ.
    """
    place = start.copy()
    vectors = np.empty_like(place)
    prices = np.empty(len(limits))
    n_nodes, rank = place.shape
    moves = np.empty((_MEMORY, n_nodes, rank), np.float32)
    changes = np.empty_like(moves)  # of the gradient, over each move
    curvatures = np.empty(_MEMORY)
    shares = np.empty(_MEMORY)
    gradient = np.empty_like(place)
    direction = np.empty_like(place)
    scratch = np.empty((1, rank), np.float32)
    n_known = 0
    scale = _FIRST_STEP
    value = _lagrangian(graph, rows, limits, stiffness, place, vectors, prices, gradient, scratch)
    for _ in range(n_steps):
        if _dot(gradient, gradient) < _FLAT * n_nodes:
            break

        # Nocedal's two loops.
        oldest = max(n_known - _MEMORY, 0)
        _scale(direction, -1.0, gradient)
        for number in range(n_known - 1, oldest - 1, -1):
            slot = number % _MEMORY
            shares[slot] = _dot(moves[slot], direction) / curvatures[slot]
            _add(direction, -shares[slot], changes[slot])
        _scale(direction, scale, direction)
        for number in range(oldest, n_known):
            slot = number % _MEMORY
            _add(direction, shares[slot] - _dot(changes[slot], direction) / curvatures[slot], moves[slot])

        # Armijo's rule, from a full step.
        slot = n_known % _MEMORY
        slope = _dot(gradient, direction)
        _scale(changes[slot], -1.0, gradient)
        before = value
        length = 0.0
        for shortening in range(_MOST_SHORTENINGS):
            further = -0.7 * length if shortening else 1.0
            length += further
            _add(place, further, direction)
            value = _lagrangian(graph, rows, limits, stiffness, place, vectors, prices, gradient, scratch)
            if value <= before + 1e-4 * length * slope:
                break

        _scale(moves[slot], length, direction)
        _add(changes[slot], 1.0, gradient)
        curvatures[slot] = _dot(moves[slot], changes[slot])
        if not value < before:  # single precision can do no more
            break
        if curvatures[slot] > 1e-12:
            scale = curvatures[slot] / _dot(changes[slot], changes[slot])
            n_known += 1
        else:
            n_known = 0
    return vectors, prices, value


@kernel
def _lagrangian(
    graph: Graph,
    rows: Rows,
    limits: Floats,
    stiffness: Floats,
    place: Singles,
    vectors: Singles,
    prices: Floats,
    gradient: Singles,
    scratch: Singles,
) -> float:
    """At ``place``. It fills in the three arrays after that."""
    for node in range(len(place)):
        shrink = 1 / np.sqrt(_row_dot(place, place, node))
        for first in range(0, place.shape[1], LANES):
            store(vectors, node, first, plus_product(0, shrink, load(place, node, first)))

    value = _pull_of_edges(graph, vectors, gradient)
    value += _pull_of_rows(rows, limits, stiffness, vectors, prices, gradient, scratch)

    for node in range(len(place)):  # only the part across a vector can turn it
        along = _row_dot(gradient, vectors, node)
        factor = 2 / _row_dot(place, vectors, node)
        for first in range(0, place.shape[1], LANES):
            across = plus_product(load(gradient, node, first), -along, load(vectors, node, first))
            store(gradient, node, first, plus_product(0, factor, across))
    return value


@step
def _pull_of_edges(graph: Graph, vectors: Singles, pull: Singles) -> float:
    """Set ``pull`` to W V, and return ⟨W, X⟩."""
    starts, neighbours, weights = graph
    value = 0.0
    for node in range(len(vectors)):
        for first in range(0, vectors.shape[1], LANES):
            found = zeros()
            for entry in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                found = plus_product(found, weights[entry], load(vectors, neighbours[entry], first))
            store(pull, node, first, found)
        value += _row_dot(pull, vectors, node)
    return value


@step
def _pull_of_rows(
    rows: Rows,
    limits: Floats,
    stiffness: Floats,
    vectors: Singles,
    prices: Floats,
    pull: Singles,
    scratch: Singles,
) -> float:
    """Take Σ p b bᵀV from ``pull``, and return the rows' part of the value. bᵀXb is the square of bᵀV."""
    nodes, signs, sizes, is_equality, old_prices = rows
    value = 0.0
    for row in range(len(sizes)):
        squares = zeros()
        for first in range(0, vectors.shape[1], LANES):
            combined = zeros()
            for term in range(sizes[row]):
                combined = plus_product(combined, signs[row, term], load(vectors, nodes[row, term], first))
            store(scratch, 0, first, combined)
            squares = plus_product(squares, combined, combined)
        price = old_prices[row] + stiffness[row] * (limits[row] - total(squares))
        if not is_equality[row]:
            price = max(price, 0.0)
        prices[row] = price
        value += (price * price - old_prices[row] * old_prices[row]) / (2 * stiffness[row])
        for first in range(0, vectors.shape[1], LANES):
            push = plus_product(0, -price, load(scratch, 0, first))
            for term in range(sizes[row]):
                node = nodes[row, term]
                store(pull, node, first, plus_product(load(pull, node, first), signs[row, term], push))
    return value


@step
def _row_dot(left: Singles, right: Singles, row: int) -> float:
    products = zeros()
    for first in range(0, left.shape[1], LANES):
        products = plus_product(products, load(left, row, first), load(right, row, first))
    return total(products)  # type: ignore[no-any-return]


@step
def _dot(left: Singles, right: Singles) -> float:
    products = zeros()
    for first in range(0, left.size, LANES):  # a matrix in C order is one long row
        products = plus_product(products, load(left, 0, first), load(right, 0, first))
    return total(products)  # type: ignore[no-any-return]


@step
def _add(target: Singles, factor: float, source: Singles) -> None:
    for first in range(0, target.size, LANES):
        store(target, 0, first, plus_product(load(target, 0, first), factor, load(source, 0, first)))


@step
def _scale(target: Singles, factor: float, source: Singles) -> None:
    for first in range(0, target.size, LANES):
        store(target, 0, first, plus_product(0, factor, load(source, 0, first)))
