"""`auto` with five seconds on public instances with published answers."""

import covsched
from experiments import datasets
from experiments.drawing import save_table
from experiments.measuring import show


def instances():
    for number in range(1, 6):
        yield f"pmed{number}", *datasets.pmed(number), "optimum"
    for points, cover in datasets.STEINER_COVERS.items():
        problem = datasets.steiner(points, cover)
        yield f"Steiner {points}, {cover} users", problem, problem.n_beams, "optimum"
    for name, cut in datasets.MAX_CUTS.items():
        yield name, datasets.graph("maxcut", name, 2), cut, "optimum"
    for name, uncut in datasets.FEWEST_UNCUT_WITH_THREE.items():
        problem = datasets.graph("max3cut", name, 3)
        yield f"{name}, 3 groups", problem, problem.total_weight - uncut, "optimum"
    for (name, n_groups), cut in datasets.BEST_KNOWN_CUTS.items():
        yield (
            f"{name}, {n_groups} groups",
            datasets.graph("maxcut", f"{name}.txt", n_groups),
            cut,
            "best known",
        )


if __name__ == "__main__":
    rows = []
    for name, problem, published, kind in instances():
        solution = covsched.solve(problem, time_limit=5)
        figures = (f"{published:g} ({kind})", f"{solution.value:g}", f"{solution.value / published:.4f}")
        rows.append((name, *figures, f"{solution.bound:g}", solution.status, f"{solution.runtime:.2f}"))
    header = ("Instance", "Published", "`auto`", "Ratio", "Bound", "Status", "Seconds")
    show("auto in 5 s", header, rows)
    save_table("published_optima", header, rows)
