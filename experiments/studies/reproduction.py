"""The tables of docs/findings/reproduction.md."""

import itertools

import numpy as np

import covsched
from covsched.display.tables import plus_minus
from covsched.harness.engine.means import mean_and_ci95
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


def gain(row, baseline):
    """Return the gain in the sum SE in percent, with its paired 95% interval."""
    return plus_minus(*mean_and_ci95(100 * (row.sum_se - baseline.sum_se) / baseline.sum_se_mean), "+", 1)


def stated_figures():
    result = covsched.simulate(
        {"settings": SETTINGS}, schemes=SCHEMES, drops=600, se="instantaneous", jobs=-1
    )
    by_case = {(row.setting_index, row.scheme): row for row in result.results}
    figures = [getattr(by_case[setting, scheme], statistic) for setting, scheme, statistic, _ in PAPER]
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
        ("Mean SE", "sum_se_mean", {"n_groups": 10, "group_size": 2}),
    ):
        results = covsched.simulate(snr_db=snrs, drops=600, se="instantaneous", jobs=-1, **keys).results
        rows = [
            (s, *(f"{getattr(row, figure):.4g}" for row in results if row.scheme == s)) for s in SCHEMES[:3]
        ]
        show(title, ("Scheme", *(f"{snr} dB" for snr in snrs)), rows)


def readings():
    """Compare the paper's three mean SEs with ours, under several readings of what it leaves open."""
    stated = np.array([value for *_, value in PAPER[:3]])
    powers = {
        "SNR at 500 m": {"reference_distance_m": 500},
        "SNR at 100 m": {"reference_distance_m": 100},
        "channel inversion": {"power_control": "inversion"},
    }
    measures = {"instantaneous": 200, "uatf": 8}
    rows = [("the paper", "", "", "", *(f"{value:.1f}" for value in stated), "+34", "")]
    for se, power, signature in itertools.product(measures, powers, ("instantaneous", "statistical")):
        keys = SETTINGS[0] | powers[power] | {"se": se, "signature": signature, "drops": measures[se]}
        conventional, agnostic, aware = covsched.simulate(schemes=SCHEMES[:3], jobs=-1, **keys).results
        means = np.array([row.sum_se_mean for row in (conventional, agnostic, aware)])
        error = np.sqrt(np.mean((means / stated - 1) ** 2))
        figures = (*(f"{mean:.1f}" for mean in means), gain(aware, agnostic), f"{error:.0%}")
        rows.append((se, power, signature, measures[se], *figures))
    header = ("Measure", "Power", "Signature", "Drops", *SCHEMES[:3], "aware over agnostic in %", "RMS error")
    show("Readings", header, rows)
    save_table("readings", header, rows)


def value_of_the_optimum():
    """Compare the `uatf` SE of optimal coverage with that of the paper's power-aware algorithm."""
    networks = {
        "paper": {"drops": 12},
        "hotspot": {"n_groups": 8, "group_size": 3, "sector_deg": 1, "drops": 8},
        "wide": {"scenario": "wide", "drops": 8},
    }
    rows = []
    for name, keys in networks.items():
        schemes = ["aware", "aware/exact", "random"]
        results = covsched.simulate(schemes=schemes, proof_time_limit=600, jobs=-1, **keys).results
        for aware, exact, random in zip(results[::3], results[1::3], results[2::3], strict=True):
            assert exact.share_proven == 1
            gains = (gain(exact, aware), gain(aware, random), gain(exact, random))
            rows.append((name, aware.setting, aware.drops, f"{aware.sum_se_mean:.1f}", *gains))
    header = (
        *("Channels", "Setting", "Drops", "Sum SE of aware"),
        *("Optimum over aware in %", "aware over random in %", "Optimum over random in %"),
    )
    show("The optimum against greedy", header, rows)
    save_table("optimum_against_greedy", header, rows)


if __name__ == "__main__":
    stated_figures()
    readings()
    value_of_the_optimum()
    trends()
