"""The schemes that send at full power: all of them side by side, and where the gain of `rate` comes from."""

import warnings

import numpy as np

import covsched
from covsched.display.tables import plus_minus
from covsched.harness.engine.means import mean_and_ci95
from experiments.drawing import save_table
from experiments.measuring import show
from experiments.studies.everyone import LINKS

SEED = 2026
KEYS = {"signature": "statistical", "seed": SEED, "jobs": -1}
#: The first scheme is the baseline of the others.
SCHEMES = ("orthogonal", "smart", "colouring", "random", "aware", "similarity", "rate", "fair")


def gain(row, baseline, figure="sum_se"):
    """Return the gain in percent, with its paired 95% interval."""
    ours, theirs = getattr(row, figure), getattr(baseline, figure)
    return plus_minus(*mean_and_ci95(100 * (ours - theirs) / theirs.mean()), "+", 1)


def every_scheme(drops=8):
    links = ("projected/mr", "beam-mmse/m-mmse")
    schemes = [f"{scheme}@{link}" for link in links for scheme in SCHEMES]
    result = covsched.simulate(schemes=schemes, n_groups=5, group_size=5, drops=drops, **KEYS)
    by_name = {row.scheme: row for row in result.results}
    rows = []
    for link in links:
        baseline = by_name[f"{SCHEMES[0]}@{link}"]
        for scheme in SCHEMES:
            row = by_name[f"{scheme}@{link}"]
            fair_se = (f"{row.geometric_mean_se:.3g}", gain(row, baseline, "geometric_means"))
            sum_se = (f"{row.sum_se_mean:.1f}", gain(row, baseline))
            rows.append((link, scheme, drops, f"{row.mean_pilots:.0f}", *fair_se, *sum_se))
    header = (
        *("Link", "Scheme", "Drops", "Pilots"),
        *("Fair SE", "Fair SE over orthogonal in %", "Sum SE", "Sum SE over orthogonal in %"),
    )
    show("Every scheme, with capacity for everyone", header, rows)
    save_table("schedulers", header, rows)


def gain_of_rate():
    settings = [{"n_groups": 10, "group_size": 2}, {"n_groups": 9, "group_size": 3}]
    results = covsched.simulate({"settings": settings}, schemes=["aware", "rate"], drops=10, **KEYS).results
    rows = [
        (rate.setting, f"{rate.share_served:.0%}", gain(rate, aware), gain(rate, aware, "geometric_means"))
        for aware, rate in zip(results[::2], results[1::2], strict=True)
    ]
    show("rate over aware under projected/mr, in %", ("Setting", "Served", "Sum SE", "Fair SE"), rows)


def model_errors():
    rows = []
    for scenario in ("paper", "wide"):
        setting, errors = covsched.load_scenario(scenario, signature="statistical").settings[0], []
        for link in LINKS:
            keys = {"n_groups": setting.n_groups, "group_size": setting.group_size, "seed": SEED, "drops": 10}
            result = covsched.simulate(
                scenario, schemes=f"rate@{link}", se="instantaneous", signature="statistical", **keys
            )
            options = dict(zip(("estimator", "receiver"), link.split("/"), strict=True))
            drops = (covsched.Drop(setting.radio, SEED, index).signatures for index in range(10))
            problems = (
                covsched.RateProblem(
                    s.powers, setting.n_groups, setting.group_size, masks=s.own_masks, **options
                )
                for s in drops
            )
            modelled = np.mean([covsched.solve(problem).value for problem in problems])
            errors.append(f"{modelled / result.results[0].sum_se_mean - 1:+.0%}")
        rows.append((scenario, *errors))
    show("The model's error in the sum SE of rate", ("Channels", *LINKS), rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*empty signature")
    every_scheme()
    gain_of_rate()
    model_errors()
