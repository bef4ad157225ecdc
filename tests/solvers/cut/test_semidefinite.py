import math

import networkx as nx
import pytest
from support import REFERENCE, needs_reference

from covsched import CutProblem, read_problem, upper_bound


@pytest.mark.parametrize(
    ("graph", "value"),
    [(nx.cycle_graph(5), 25 / 8 + 5 * math.sqrt(5) / 8), (nx.petersen_graph(), 12.5), (nx.star_graph(6), 6)],
)
def test_known_values_of_the_semidefinite_programme(graph, value):
    assert value <= upper_bound(CutProblem(graph, 2)) < 1.003 * value


def test_a_complete_graph_with_three_pilots():
    assert 27 <= upper_bound(CutProblem(nx.complete_graph(9), 3)) < 27.1


@needs_reference
@pytest.mark.parametrize(("name", "best_known"), [("g05_60.0", 536), ("G1.txt", 11624), ("G14.txt", 3064)])
def test_public_graphs(name, best_known):
    assert (
        best_known <= upper_bound(read_problem(REFERENCE / "data" / "maxcut" / name, 2)) < 1.06 * best_known
    )
