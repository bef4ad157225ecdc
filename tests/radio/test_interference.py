import itertools

import numpy as np
import pytest
from scipy.linalg import dft

from covsched import Drop, InputError, Radio, Schedule, interference_graph, solve

SIGNATURES = Drop(Radio(cells=3, users=5, antennas=16, spread_deg=20)).signatures
SCHEDULE = Schedule([[[0, 3], [1]], [[], [2, 4]], [[0, 1, 2], [3]]])


def projector(station, cell, user):
    beams = dft(16, scale="sqrtn")[:, SIGNATURES.masks[station, cell, user]]
    return beams @ beams.conj().T


def term(weighting, b, victim, c, other):
    own = SIGNATURES.masks[b, b, victim]
    if weighting == "chordal":
        return np.linalg.norm(projector(b, b, victim) - projector(b, c, other), "fro") ** 2 / 2
    if weighting == "overlap":
        return np.sum(own & SIGNATURES.masks[b, c, other])
    return np.log(1 + SIGNATURES.powers[b, c, other, own].sum() / SIGNATURES.powers[b, b, victim, own].sum())


@pytest.mark.parametrize("weighting", ["chordal", "overlap", "leakage"])
def test_weights_match_their_formulas(weighting):
    expected = np.zeros((6, 6))
    for (b, c), j, k in itertools.product(itertools.permutations(range(3), 2), range(2), range(2)):
        pairs = itertools.product(SCHEDULE.groups[b][j], SCHEDULE.groups[c][k])
        terms = [term(weighting, b, y, c, z) + term(weighting, c, z, b, y) for y, z in pairs]
        expected[2 * b + j, 2 * c + k] = min(terms, default=0) if weighting == "chordal" else sum(terms)
    graph = interference_graph(SIGNATURES, SCHEDULE, weighting)
    assert expected.any() and graph.weights.toarray() == pytest.approx(expected)
    assert graph.cells == (0, 0, 1, 1, 2, 2)


def test_a_cut_reorders_each_cells_groups():
    solution = solve(interference_graph(SIGNATURES, SCHEDULE, "leakage"), "exact")
    reordered = SCHEDULE.with_pilots(solution.groups)
    assert [set(cell) for cell in reordered.groups] == [set(cell) for cell in SCHEDULE.groups]
    in_order = interference_graph(SIGNATURES, reordered, "leakage").value([[0, 2, 4], [1, 3, 5]])
    assert in_order == pytest.approx(solution.value)
    with pytest.raises(InputError, match="one group from every cell"):
        SCHEDULE.with_pilots([[0, 1, 2], [3, 4, 5]])


def test_a_schedule_of_nobody_has_no_edges():
    assert interference_graph(SIGNATURES, Schedule([[[], []]] * 3)).total_weight == 0
