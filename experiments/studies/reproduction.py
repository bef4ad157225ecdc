"""The tables of docs/findings/reproduction.md."""

import itertools

import numpy as np

import covsched
from covsched.display.tables import plus_minus
from experiments.drawing import save_table
from experiments.measuring import show

SECTION_VI = [(10, 2, 0), (10, 2, 10), (5, 4, 10), (4, 5, 10)]
SETTINGS = [{"n_groups": t, "group_size": u, "snr_db": snr} for t, u, snr in SECTION_VI]
SCHEMES = ["conventional", "agnostic", "aware", "aware+greedy"]
#: The paper's figures: the setting's position above, the scheme, the statistic and the value.
PAPER = [
    (0, "conventional", "sum_se_mean", 82.767),
    (0, "agnostic", "sum_se_mean", 93.095),
    (0, "aware", "sum_se_mean", 124.75),
    (1, "agnostic", "sum_se_p5", 113),
    (1, "aware", "sum_se_p5", 132),
    (2, "agnostic", "sum_se_p5", 126),
    (2, "aware", "sum_se_p5", 186),
    (3, "aware", "sum_se_p5", 168),
    (3, "aware+greedy", "sum_se_p5", 191),
]


def ours(drops, se="instantaneous", **reading):
    reading |= {"se": se, "fading_draws": 50}
    result = covsched.simulate({"settings": SETTINGS}, schemes=SCHEMES, drops=drops, jobs=-1, **reading)
    rows = {(row.setting_index, row.scheme): row for row in result.results}
    return result, np.array(
        [getattr(rows[setting, scheme], statistic) for setting, scheme, statistic, _ in PAPER]
    )


def stated_figures():
    result, figures = ours(600)
    rows = [
        (SECTION_VI[s], *rest, f"{figure:.1f}") for (s, *rest), figure in zip(PAPER, figures, strict=True)
    ]
    show("Section VI", ("τ, U, SNR", "Scheme", "Statistic", "Paper", "Ours"), rows)
    rows = [
        (r.setting, r.scheme, plus_minus(r.sum_se_mean, r.sum_se_ci95), f"{r.share_served:.1%}", r.user_se_p5)
        for r in result.results
    ]
    show("Means and fairness", ("Setting", "Scheme", "Mean SE", "Served", "5% user SE"), rows)
    rows = [(d.setting, d.scheme, d.baseline, plus_minus(d.mean, d.ci95, "+")) for d in result.differences]
    show("Paired differences", ("Setting", "Scheme", "Against", "Gain"), rows)


def trends():
    snrs = [-20, -10, -5, 0, 5, 10, 20, 30]
    for title, figure, keys in (
        ("NMSE", "nmse_mean", {"n_groups": 8, "group_size": 3}),
        ("NMSE at α = 0.01", "nmse_mean", {"n_groups": 8, "group_size": 3, "alpha": 0.01}),
        (
            "NMSE with channel inversion",
            "nmse_mean",
            {"n_groups": 8, "group_size": 3, "power_control": "inversion"},
        ),
        ("Mean SE", "sum_se_mean", {"n_groups": 10, "group_size": 2}),
    ):
        results = covsched.simulate(snr_db=snrs, drops=600, se="instantaneous", jobs=-1, **keys).results
        rows = [
            (s, *(f"{getattr(row, figure):.4g}" for row in results if row.scheme == s)) for s in SCHEMES[:3]
        ]
        show(title, ("Scheme", *(f"{snr} dB" for snr in snrs)), rows)


def readings():
    powers = [{"reference_distance_m": metres} for metres in (500, 100, 1000)] + [
        {"power_control": "inversion"}
    ]
    choices = itertools.product(
        ("instantaneous", "uatf"),
        powers,
        ("instantaneous", "preamble", "statistical"),
        ("geometry", "random"),
    )
    stated, rows = np.array([value for *_, value in PAPER]), []
    for se, power, signature, angle_model in choices:
        if se == "uatf" and angle_model == "random":
            continue
        figures = ours(
            60 if se == "uatf" else 200, se=se, signature=signature, angle_model=angle_model, **power
        )[1]
        gains = (f"{figures[a] / figures[b] - 1:+.1%}" for a, b in ((2, 1), (8, 7)))
        error = f"{np.sqrt(np.mean((figures / stated - 1) ** 2)):.0%}"
        rows.append(
            (se, *power.values(), signature, angle_model, *(f"{f:.1f}" for f in figures[:3]), *gains, error)
        )
    header = (
        "SE",
        "Reference",
        "Signature",
        "Angles",
        *SCHEMES[:3],
        "Aware over agnostic",
        "Cut's gain",
        "RMS error",
    )
    show("Readings", header, rows)
    save_table("readings", header, rows)


def value_of_the_optimum():
    schemes = ["random", "agnostic", "agnostic/exact", "aware", "aware/exact"]
    pairs = [("agnostic/exact", "agnostic"), ("aware/exact", "aware"), ("aware", "random")]
    rows = []
    for name, drops in {"paper": 600, "hotspot": 200, "wide": 100, "crowd": 100}.items():
        result = covsched.simulate(
            name, schemes=schemes, drops=drops, proof_time_limit=60, se="instantaneous", jobs=-1
        )
        assert all(row.share_proven == 1 for row in result.results if "exact" in row.scheme)
        gains = {
            (d.setting, d.scheme, d.baseline): plus_minus(d.mean, d.ci95, "+") for d in result.differences
        }
        for row in (row for row in result.results if row.scheme == "aware"):
            rows.append(
                (name, row.setting, drops, f"{row.sum_se_mean:.1f}", *(gains[row.setting, *p] for p in pairs))
            )
    header = ("Scenario", "Setting", "Drops", "aware", *map(" − ".join, pairs))
    show("The optimum against greedy", header, rows)
    save_table("optimum_against_greedy", header, rows)


if __name__ == "__main__":
    stated_figures()
    trends()
    readings()
    value_of_the_optimum()
