"""The assignments of a cell-free network on the link, under MR and under centralised MMSE."""

import covsched
from covsched.display.tables import plus_minus
from experiments.measuring import show

result, rows = covsched.simulate("cell-free", se="instantaneous", fading_draws=50, jobs=-1), {}
baseline = [row for row in result.results if row.scheme == "pilots/least-contamination"]
for gain in (gain for gain in result.differences if gain.baseline == baseline[0].scheme):
    rows.setdefault(f"`{gain.scheme}`", []).append(
        plus_minus(gain.geometric_mean_se, gain.geometric_mean_ci95, "+")
    )
header = ("Scheme", *(f"`{row.receiver}`, from {row.geometric_mean_se:.2f}" for row in baseline))
show("The gain in fair SE", header, [(name, *gains) for name, gains in rows.items()])
