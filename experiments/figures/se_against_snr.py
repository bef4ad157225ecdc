"""The paper's figure 4: spectral efficiency against SNR."""

import covsched
from experiments.drawing import save

result = covsched.simulate(
    n_groups=10, group_size=2, snr_db=range(-20, 31, 5), drops=600, se="instantaneous", jobs=-1
)
save(covsched.plot_sweep(result, "snr_db", "sum_se_mean"), "se_against_snr")
