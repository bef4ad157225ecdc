"""The paper's figure 3: estimation error against SNR."""

import covsched
from experiments.drawing import save

result = covsched.simulate(
    n_groups=8, group_size=3, snr_db=range(-20, 31, 5), drops=600, se="instantaneous", jobs=-1
)
save(covsched.plot_sweep(result, "snr_db", "nmse_mean"), "nmse")
