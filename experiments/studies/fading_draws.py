"""The error of the uatf SE against the number of fading draws, from which their default follows."""

import covsched
from experiments.measuring import show

DRAWS = [10, 50, 100, 200, 400]
FIGURES = {"Sum SE": "sum_se_mean", "Fair SE": "geometric_mean_se", "5% user SE": "everyone_se_p5"}

if __name__ == "__main__":
    *fewer, reference = covsched.simulate(
        schemes="aware", n_groups=8, group_size=3, fading_draws=[*DRAWS, 2000], drops=16, jobs=-1
    ).results
    rows = [
        (name, *(f"{getattr(row, figure) / getattr(reference, figure) - 1:+.1%}" for row in fewer))
        for name, figure in FIGURES.items()
    ]
    show("The error against 2,000 draws", ("Draws", *map(str, DRAWS)), rows)
