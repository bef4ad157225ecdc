"""The paper's figure 6: spectral efficiency with and without its pilot allocation."""

import covsched
from experiments.drawing import save

schemes = ["conventional", "aware", "aware+greedy/chordal"]
result = covsched.simulate(
    schemes=schemes, n_groups=4, group_size=5, snr_db=10, drops=600, se="instantaneous", jobs=-1
)
save(covsched.plot_se_distribution(result), "cut_effect")
