"""The paper's figure 1: the beams that each group covers, with 100 antennas."""

import covsched
from experiments.drawing import save

drop = covsched.Drop(covsched.Radio(cells=1, antennas=100))
problem = covsched.CoverageProblem(drop.signatures.weights(0, aware=True), n_groups=4, group_size=5)
save(covsched.plot_coverage(problem, covsched.solve(problem, "gmc")), "coverage_map")
