"""The paper's figure 2: an interference graph, here of three cells, with its best pilot allocation."""

import covsched
from experiments.drawing import save

signatures = covsched.Drop(covsched.Radio(cells=3)).signatures
problems = [covsched.CoverageProblem(signatures.weights(cell, aware=True), 3, 5) for cell in range(3)]
schedule = covsched.Schedule(covsched.solve(problem, "gmc").groups for problem in problems)
graph = covsched.interference_graph(signatures, schedule, "leakage")
save(covsched.plot_interference_graph(graph, covsched.solve(graph, "exact")), "interference_graph")
