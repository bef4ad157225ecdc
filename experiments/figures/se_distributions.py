"""The paper's figure 5: the distribution of spectral efficiency at two settings of τ and U."""

import covsched
from experiments.drawing import save

settings = [{"n_groups": 10, "group_size": 2}, {"n_groups": 5, "group_size": 4}]
result = covsched.simulate({"settings": settings}, snr_db=10, drops=600, se="instantaneous", jobs=-1)
save(covsched.plot_se_distribution(result), "se_distributions")
