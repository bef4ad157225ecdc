"""Fresh instances from the channel model, in the benchmark's families."""

import numpy as np
from scipy import sparse, spatial

import covsched

#: Each family's shapes: the radio's settings, the number of groups and their size.
COVERAGE = {
    "paper": [({}, 8, 3), ({}, 10, 2), ({}, 5, 4), ({}, 4, 5)],
    "hotspot": [({"sector_deg": 1}, 8, 3), ({"sector_deg": 2}, 5, 4), ({"users": 8, "sector_deg": 1}, 8, 8)],
    "wide": [({"users": 30, "sector_deg": 30, "spread_deg": 15, "alpha": 0.01}, 6, 3)],
    "crowd": [({"users": 100}, 8, 10)],
    "massive": [({"users": 300}, 10, 20), ({"users": 1000}, 16, 16)],
}
PILOTS = [(4, 4), (4, 8), (4, 10), (7, 4)]


def cell(radio, n_groups, group_size, aware, seed, index):
    drop = covsched.Drop(covsched.Radio(cells=1, **radio), seed, index)
    return covsched.CoverageProblem(drop.signatures.weights(0, aware), n_groups, group_size)


def pilots(cells, n_groups, seed, index, weighting="chordal"):
    """The graph of `gmc`'s groups of three, from at least 25 users a cell."""
    signatures = covsched.Drop(
        covsched.Radio(cells=cells, users=max(25, 3 * n_groups)), seed, index
    ).signatures
    problems = (covsched.CoverageProblem(signatures.weights(c, True), n_groups, 3) for c in range(cells))
    return covsched.interference_graph(
        signatures, covsched.Schedule(covsched.solve(p, "gmc").groups for p in problems), weighting
    )


def family(name, count, seed):
    """`count` instances of each shape, and for coverage of each problem."""
    if name == "pilots":
        return [pilots(*shape, seed, index) for shape in PILOTS for index in range(count)]
    shapes = COVERAGE[name]
    return [cell(*shape, aware, seed, i) for shape in shapes for aware in (False, True) for i in range(count)]


def sparse_weights(users, beams, real, seed):
    """About seven beams a user, drawn uniformly."""
    rng = np.random.default_rng(seed)
    rows = np.repeat(np.arange(users), rng.integers(4, 11, users))
    matrix = sparse.csr_array((np.ones(len(rows)), (rows, rng.integers(0, beams, len(rows)))), (users, beams))
    matrix.data[:] = rng.exponential(size=matrix.nnz) if real else 1.0
    return matrix


def measured_table(users, seed, index):
    """Every user is heard on all of 64 beams, through three clusters and 6 dB of shadowing."""
    rng = np.random.default_rng([seed, index])
    distances = np.abs(np.linspace(-1, 1, 64) - rng.uniform(-1, 1, (users, 3, 1)))
    clusters = rng.exponential(size=(users, 3, 1)) * np.exp(-12 * distances)
    return clusters.sum(axis=1) * 10 ** (0.6 * rng.standard_normal((users, 1)))


def cell_free_graph(nodes, n_groups, seed, index, additive=True):
    """An edge weighs the sum of its users' total gains, or else the cosine between their gains."""
    gains = covsched.cell_free_gains(nodes, seed=seed, index=index)
    directions = gains / np.linalg.norm(gains, axis=1, keepdims=True)
    totals = gains.sum(axis=1)
    return covsched.CutProblem(totals[:, None] + totals if additive else directions @ directions.T, n_groups)


def _from_edges(first, second, n_nodes, signs=None):
    """A max-cut problem with these edges, each taken once. The weights are 1, or ±1 as `signs` draws them."""
    edges = sparse.coo_array((np.ones(len(first)), (first, second)), (n_nodes, n_nodes))
    upper = sparse.triu(edges + edges.T, 1, "csr")
    upper.data[:] = signs.choice((-1, 1), upper.nnz) if signs else 1
    return covsched.CutProblem(upper + upper.T, 2, signed=bool(signs))


def random_graph(n_nodes, degree, seed, signed=False):
    """Uniformly drawn edges, as in Gset's G1, G22, G43 and G55."""
    rng = np.random.default_rng(seed)
    ends = rng.integers(n_nodes, size=(2, n_nodes * degree // 2))
    return _from_edges(*ends, n_nodes, rng if signed else None)


def planar_union(n_nodes, seed):
    """The union of two planar triangulations, as in G14 and G35."""
    points = np.random.default_rng(seed).random((2, n_nodes, 2))
    triangles = np.vstack([spatial.Delaunay(layer).simplices for layer in points])
    return _from_edges(triangles.ravel(), np.roll(triangles, 1, axis=1).ravel(), n_nodes)


def signed_torus(side, seed):
    """A toroidal grid with weights ±1, as in G32 and G57."""
    grid = np.arange(side**2).reshape(side, side)
    neighbours = np.ravel([np.roll(grid, 1, axis) for axis in (0, 1)])
    return _from_edges(np.tile(grid.ravel(), 2), neighbours, side**2, np.random.default_rng(seed))
