"""Each drop's spectral efficiency with the paper's power-aware algorithm and with the optimum of (11)."""

from matplotlib.figure import Figure

import covsched
from experiments.drawing import save

settings = [{"n_groups": 8, "group_size": 3, "sector_deg": sector} for sector in (180, 1)]
result = covsched.simulate(
    {"settings": settings}, schemes=["aware", "aware/exact"], drops=200, se="instantaneous", jobs=-1
)
figure = Figure(figsize=(8, 4), layout="constrained")
for setting, ax in enumerate(figure.subplots(1, 2)):
    covsched.plot_se_pairs(result, "aware/exact", "aware", setting, ax)
save(figure, "greedy_against_optimum")
