"""How much of the best possible SE each scheme reaches, at full power, by the use-and-then-forget bound."""

import covsched
from covsched.display.tables import plus_minus
from experiments.measuring import show

SCHEMES = ("random", "aware", "fair")
CASES = (
    ("paper", "projected/mr", 9, 3),
    ("paper", "projected/mr", 5, 5),
    ("wide", "projected/mr", 10, 3),
    ("paper", "beam-mmse/m-mmse", 9, 3),
)

if __name__ == "__main__":
    rows = []
    for scenario, link, n_groups, group_size in CASES:
        result = covsched.simulate(
            scenario,
            schemes=[f"{scheme}@{link}" for scheme in SCHEMES],
            n_groups=n_groups,
            group_size=group_size,
            signature="statistical",
            se="uatf",
            fading_draws=80,
            ceiling=True,
            drops=20,
            seed=2027,
            jobs=-1,
        )
        print(scenario, link, [f"{row.scheme} serves {row.share_served:.2%}" for row in result.results])
        shares = [plus_minus(row.fair_se_share, row.fair_se_share_ci95, digits=3) for row in result.results]
        role = result.results[0].uncontaminated_role
        rows.append((scenario, f"`{link}`", f"{n_groups} × {group_size}", role, *shares))
    show(
        "Shares of the fair SE with no contamination",
        ("Channels", "Link", "τ × U", "It is a", *SCHEMES),
        rows,
    )
