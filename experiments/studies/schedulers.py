"""The schemes that keep to τ × U seats: all of them side by side, and where their gains come from."""

import warnings

import numpy as np

import covsched
from covsched.display.tables import plus_minus
from covsched.harness.engine.means import mean_and_ci95
from experiments.drawing import save_table
from experiments.measuring import show
from experiments.studies.everyone import LINKS, networks

SEED = 2026
SCHEMES = [
    *("aware", "agnostic", "random", "similarity", "conventional", "smart", "colouring"),
    *("least-contamination", "rate", "fair", "orthogonal", "joint"),
]


def gain(row, baseline, figure="sum_se"):
    ours, theirs = getattr(row, figure), getattr(baseline, figure)
    return plus_minus(*mean_and_ci95(100 * (ours - theirs) / theirs.mean()), "+", 1)


def every_scheme():
    rows = []
    for name, keys, users, _ in (network for network in networks(SEED) if network[0] != "crowd"):
        schemes = [f"{scheme}@{link}" for link in LINKS for scheme in SCHEMES]
        keys = keys | {"se": "instantaneous"}
        result = covsched.simulate(schemes=schemes, n_groups=users // 5, group_size=5, jobs=-1, **keys)
        for row in (row for row in result.results if row.scheme in schemes):
            figures = (
                row.geometric_mean_se,
                row.everyone_se_p5,
                row.sum_se_mean,
                row.share_served,
                row.mean_pilots,
            )
            rows.append((name, *row.scheme.split("@")[::-1], *(f"{figure:.4g}" for figure in figures)))
    header = (
        "Channels",
        "Link",
        "Scheme",
        "Fair SE, instantaneous",
        "5% user SE",
        "Sum SE",
        "Served",
        "Pilots",
    )
    show("Every scheme, with capacity for everyone", header, rows)
    save_table("schedulers", header, rows)


def gain_of_rate():
    settings = [{"n_groups": t, "group_size": u} for t, u in ((10, 2), (8, 3), (9, 3))]
    keys = {"signature": "statistical", "drops": 100, "seed": SEED, "se": "instantaneous", "jobs": -1}
    results = covsched.simulate({"settings": settings}, schemes=["aware", "rate"], **keys).results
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


def shadowed_rayleigh(rng):
    """Seven cells of 8 users, with 8 dB of shadowing and no angles."""
    drop = covsched.Drop(covsched.Radio(cells=7, users=8, antennas=1), int(rng.integers(2**31)))
    gains = drop.gains * 10 ** (0.8 * rng.standard_normal(drop.gains.shape))
    parts = rng.standard_normal((2, 2, *gains.shape, 128)) * np.sqrt(gains / 2)[..., None]
    return {"channels": parts[0] + 1j * parts[1], "axes": "sample station cell user antenna"}


def where_only_gains_matter():
    schemes, keys = (
        ["conventional", "smart", "colouring", "least-contamination"],
        {"n_groups": 8, "group_size": 1, "se": "instantaneous"},
    )
    plain, *others = covsched.simulate(
        channels=shadowed_rayleigh, schemes=schemes, drops=200, seed=SEED, jobs=-1, **keys
    ).results
    rows = [
        (row.scheme, gain(row, plain), f"{row.everyone_se_p5 / plain.everyone_se_p5:.1f}×") for row in others
    ]
    show("Against conventional, in independent fading", ("Scheme", "Sum SE, %", "5% user SE"), rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*empty signature")
    every_scheme()
    gain_of_rate()
    model_errors()
    where_only_gains_matter()
