"""What the paper's gain is made of, and under which links it survives."""

import argparse

import covsched
from covsched.display.tables import plus_minus
from covsched.harness.engine.means import mean_and_ci95
from experiments.drawing import save_table
from experiments.measuring import show

LINKS = ["ls/mr", "projected/mr", "ls/rzf", "projected/rzf", "beam-mmse/rzf", "beam-mmse/m-mmse"]
COLUMNS = [("conventional", 0), ("random", 0), ("aware", 0), ("aware", 1)]
SETTINGS = [{"n_groups": 10, "group_size": 2}, {"n_groups": 4, "group_size": 5}]
SOURCES = {
    "paper": {"signature": "statistical", "drops": 300},
    "3gpp-uma": {"channels": "3gpp-uma", "drops": 30},
}


def tables(name, keys):
    schemes = [f"{scheme}@{link}" for link in LINKS for scheme in ("conventional", "random", "aware")]
    result = covsched.simulate({"settings": SETTINGS}, schemes=schemes, se="instantaneous", jobs=-1, **keys)
    se = {(row.scheme, row.setting_index): row.sum_se for row in result.results}
    rows = []
    for link in LINKS:
        columns = [se[f"{scheme}@{link}", setting] for scheme, setting in COLUMNS]
        gain = plus_minus(*mean_and_ci95(columns[2] - columns[0]), "+")
        rows.append((link, *(f"{column.mean():.1f}" for column in columns), gain))
    header = (
        "Link",
        "conventional",
        "random 10 × 2",
        "aware 10 × 2",
        "aware 4 × 5",
        "aware 10 × 2 − conventional",
    )
    show(f"{name}, {result.drops} drops", header, rows)
    save_table(f"links_{name.replace('-', '_')}", header, rows)

    # Each step changes one thing. Shorter pilots would scale the conventional SE by the share left for data.
    conventional, projected = se["conventional@ls/mr", 0], se["conventional@projected/mr", 0]
    shorter = projected * (128 - 10) / (128 - 20)
    steps = {
        "projection": projected - conventional,
        "half the overhead": shorter - projected,
        "sharing pilots at random": se["random@projected/mr", 0] - shorter,
        "grouping by coverage": se["aware@projected/mr", 0] - se["random@projected/mr", 0],
    }
    rows = [(step, plus_minus(*mean_and_ci95(gain), "+")) for step, gain in steps.items()]
    show(f"{name}: the gain at 10 × 2", ("Step", "Gain"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SOURCES, default=list(SOURCES))
    for name in parser.parse_args().only:
        tables(name, SOURCES[name])
