"""Ratios to the optimum against the promised factors, in the headline study."""

from drawing import save
from headline import paper_study

import covsched

claims = ["theorem-1", "theorem-2", "max-cut", "pipage", "matching"]
save(covsched.plot_ratios(paper_study(), claims), "ratios")
