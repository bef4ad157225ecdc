"""The worst ratio as 16 users crowd into a narrower sector, with τ = U = 8."""

import covsched
from experiments.drawing import save

claims = ["theorem-1", "theorem-2-reciprocal", "pipage"]
scenario = {"users": 16, "n_groups": 8, "group_size": 8, "sector_deg": [1, 2, 4, 8, 15, 30, 60, 180]}
result = covsched.verify(scenario, claims=claims, drops=100, jobs=-1)
figure = covsched.plot_ratio_sweep(result, "sector_deg")
figure.axes[0].set_title("16 users a cell, τ = U = 8; 400 cells at each angle", size=10)
save(figure, "crowding")
