"""Where each of the paper's claims starts to fail: worst ratios over crowding, K, τ and U."""

import numpy as np
from matplotlib.figure import Figure

from experiments.drawing import save
from experiments.studies.headline import breakdown_study

result, claims = breakdown_study(), ("theorem-1", "theorem-2-reciprocal", "max-cut")
settings = result.scenario.settings
sectors = sorted({setting.radio.sector_deg for setting in settings})
shapes = sorted({(setting.radio.users, setting.n_groups, setting.group_size) for setting in settings})
figure = Figure(figsize=(9, 5.6), layout="constrained")
axes = figure.subplots(1, len(claims), sharey=True)
for claim, ax in zip(claims, axes, strict=True):
    worst = np.ones((len(shapes), len(sectors)))
    for row in (row for row in result.claims if row.id == claim):
        radio = settings[row.setting_index].radio
        y, x = shapes.index((radio.users, row.n_groups, row.group_size)), sectors.index(radio.sector_deg)
        worst[y, x] = row.worst_ratio
        box = {"facecolor": "black", "edgecolor": "white", "pad": 1.5} if row.violations else None
        colour = "white" if row.violations else "black"
        ax.text(x, y, f"{row.worst_ratio:.2f}", ha="center", va="center", size=7.5, color=colour, bbox=box)
    ax.imshow(worst, "Oranges_r", vmin=-0.3, vmax=1, aspect="auto")
    ax.set_xticks(range(len(sectors)), [f"±{sector:g}" for sector in sectors], size=8)
    ax.set(title=claim, xlabel="Users' sector (degrees)")
axes[0].set_yticks(range(len(shapes)), ["K={} τ={} U={}".format(*shape) for shape in shapes], size=8)
figure.suptitle("Worst ratio to the optimum; black where it is below the promised factor", size=10)
save(figure, "breakdown")
