"""Ratios to the optimum against the promised factors, in the headline study."""

import covsched
from experiments.drawing import save
from experiments.studies.headline import paper_study

claims = ["theorem-1", "theorem-2", "max-cut", "pipage", "matching"]
save(covsched.plot_ratios(paper_study(), claims), "ratios")
