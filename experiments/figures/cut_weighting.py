"""What pilot allocation adds to spectral efficiency, by method and weighting."""

import covsched
from experiments.drawing import save

cuts = [f"{m}/{w}" for w in ("chordal", "overlap", "leakage") for m in ("greedy", "matching", "exact")]
schemes = ["aware", *(f"aware+{cut}" for cut in cuts)]
result = covsched.simulate(
    schemes=schemes, n_groups=4, group_size=5, snr_db=10, drops=600, se="instantaneous", jobs=-1
)
save(covsched.plot_differences(result, "aware"), "cut_weighting")
