"""What the paper's gain is made of, and under which links it survives."""

import covsched
from covsched.display.tables import plus_minus
from covsched.harness.engine.means import mean_and_ci95
from experiments.drawing import save_table
from experiments.measuring import show

N_GROUPS, GROUP_SIZE, COHERENCE = 10, 2, 128
MEASURES = ["uatf", "instantaneous"]
LINKS = ["ls/mr", "projected/mr", "beam-mmse/rzf", "beam-mmse/m-mmse"]


def sum_se(schemes, drops):
    """Return each drop's sum SE, by measure and scheme."""
    keys = {"n_groups": N_GROUPS, "group_size": GROUP_SIZE, "signature": "statistical", "se": MEASURES}
    result = covsched.simulate(schemes=schemes, drops=drops, jobs=-1, **keys)
    return {(row.se_measure, row.scheme): row.sum_se for row in result.results}


def with_interval(gains):
    return plus_minus(*mean_and_ci95(gains), "+", 1)


def steps_of_the_gain(drops=40):
    """Show the way from the paper's baseline to its scheme, one change at a time."""
    schemes = ["conventional@ls/mr", "conventional@projected/mr", "random@projected/mr", "aware@projected/mr"]
    se = sum_se(schemes, drops)
    columns = []
    for measure in MEASURES:
        conventional, projected, random, aware = (se[measure, scheme] for scheme in schemes)
        # Shorter pilots scale the SE by the share of the coherence interval that is left for data.
        shorter = projected * (COHERENCE - N_GROUPS) / (COHERENCE - N_GROUPS * GROUP_SIZE)
        steps = (projected - conventional, shorter - projected, random - shorter, aware - random)
        columns.append([f"{conventional.mean():.1f}", *map(with_interval, steps), f"{aware.mean():.1f}"])
    names = ("conventional", "projection", "half the overhead", "random sharing", "coverage", "aware")
    show(f"The gain, over {drops} drops", ("Step", *MEASURES), list(zip(names, *columns, strict=True)))


def with_signatures_from_one_draw(drops=16):
    """Show the `uatf` gain when, as by default, the signatures come from a single fading draw."""
    conventional, aware = covsched.simulate(
        schemes=["conventional", "aware"], n_groups=N_GROUPS, group_size=GROUP_SIZE, drops=drops, jobs=-1
    ).results
    gain = with_interval(100 * (aware.sum_se - conventional.sum_se) / conventional.sum_se_mean)
    show("Signatures from one draw", ("Drops", "aware over conventional in %"), [(drops, gain)])


def on_the_same_link(drops=16):
    """Compare the paper's scheme with its baseline when both have the same estimator and receiver."""
    se = sum_se([f"{scheme}@{link}" for link in LINKS for scheme in ("conventional", "aware")], drops)
    rows = []
    for measure in MEASURES:
        for link in LINKS:
            conventional, aware = se[measure, f"conventional@{link}"], se[measure, f"aware@{link}"]
            means = (f"{conventional.mean():.1f}", f"{aware.mean():.1f}")
            rows.append((measure, link, drops, *means, with_interval(aware - conventional)))
    header = ("Measure", "Link", "Drops", "conventional", "aware", "aware − conventional")
    show("Both schemes on the same link", header, rows)
    save_table("links_paper", header, rows)


if __name__ == "__main__":
    steps_of_the_gain()
    with_signatures_from_one_draw()
    on_the_same_link()
