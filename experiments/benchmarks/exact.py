"""`exact` and `auto` against the textbook model, and how far proofs reach."""

import itertools
import math
import tempfile
import warnings
from collections import Counter
from functools import partial
from statistics import mean, median

import covsched
from covsched import solve
from experiments import datasets, families
from experiments.benchmarks.peers import TEXTBOOK_SECONDS, pbp_pmedian, textbook
from experiments.drawing import save_table
from experiments.measuring import duration, show, timed, times


def warm_up():
    for name in ("wide", "crowd", "pilots"):
        for problem in families.family(name, 5, seed=0):
            solve(problem, "exact")
    textbook(families.family("paper", 1, seed=0)[0])


def proofs(seed):
    warm_up()
    rows = []
    for name, count in {"paper": 5, "crowd": 5, "hotspot": 2, "wide": 3, "pilots": 2}.items():
        ours, theirs, proven = [], [], [0, 0]
        for problem in families.family(name, count, seed):
            seconds, solution = timed(solve, problem, "exact")
            peer_seconds, (value, finished) = timed(textbook, problem)
            assert value <= solution.bound and (
                not finished or math.isclose(value, solution.value, rel_tol=1e-6)
            )
            ours.append(seconds)
            theirs.append(peer_seconds if finished else TEXTBOOK_SECONDS)
            proven = [proven[0] + (solution.status == "optimal"), proven[1] + finished]
        ratios = [peer / own for peer, own in zip(theirs, ours, strict=True)]
        where_slow = [ratio for ratio, peer in zip(ratios, theirs, strict=True) if peer > 1]
        medians = (duration(median(ours)), duration(median(theirs)), times(median(ratios)))
        rows.append(
            (
                name,
                len(ours),
                *proven,
                *medians,
                times(min(ratios)),
                times(min(where_slow)) if where_slow else "–",
            )
        )
    header = (
        "Family",
        "Instances",
        "`exact` proves",
        "Textbook proves",
        "`exact`",
        "Textbook",
        "Median speed-up",
    )
    show("Proofs", (*header, "Least", "Least where textbook > 1 s"), rows)


def stages(seed):
    warm_up()
    rows = []
    for name, count in {"paper": 250, "crowd": 100, "hotspot": 30, "wide": 50, "pilots": 25}.items():
        solutions = [solve(problem, "exact", time_limit=10) for problem in families.family(name, count, seed)]
        counts = Counter(solution.proof or "not proven" for solution in solutions).most_common()
        slowest = duration(max(solution.runtime for solution in solutions))
        rows.append((name, len(solutions), slowest, ", ".join(f"{proof} {n}" for proof, n in counts)))
    pairs = [
        solve(families.cell({"users": 120, "sector_deg": 2}, 50, 2, True, seed, i), "exact", 10)
        for i in range(5)
    ]
    counts = ", ".join(f"{proof} {n}" for proof, n in Counter(s.proof or "not proven" for s in pairs).items())
    rows.append(
        ("U = 2: 120 users within ±2°, τ = 50", len(pairs), duration(max(s.runtime for s in pairs)), counts)
    )
    show("What gives the proof", ("Family", "Instances", "Slowest", "Proved by"), rows)


def pilot_reach(seed):
    warm_up()
    rows = []
    for (cells, n_groups), count in {
        (7, 10): 10,
        (19, 4): 10,
        (4, 30): 3,
        (5, 20): 3,
        (7, 16): 4,
        (19, 10): 1,
    }.items():
        for weighting in ("chordal", "leakage"):
            found = [
                solve(families.pilots(cells, n_groups, seed, i, weighting), "exact", 10) for i in range(count)
            ]
            proven, seconds = sum(s.status == "optimal" for s in found), median(s.runtime for s in found)
            gaps = (
                f"{max(s.gap for s in found):.3%}",
                f"{max(1 - s.least_uncut / s.uncut for s in found):.1%}",
            )
            rows.append(
                (f"{cells} × {n_groups}", weighting, f"{proven} of {count}", duration(seconds), *gaps)
            )
    header = (
        "Cells × τ",
        "Weighting",
        "Proven",
        "Median time",
        "Largest gap",
        "As a share of the uncut weight",
    )
    show("Cuts, with 10 s each", header, rows)
    save_table("network_cuts", header, rows)


def massive_proofs(seed):
    warm_up()
    rows = []
    for shape in families.COVERAGE["massive"]:
        problems = [families.cell(*shape, False, seed, index) for index in range(4)]
        found = [solve(problem, "exact", 10) for problem in problems]
        pooled = max(1 - s.value / covsched.upper_bound(p) for p, s in zip(problems, found, strict=True))
        proven = f"{sum(s.status == 'optimal' for s in found)} of {len(found)}"
        rows.append(
            (
                f"{shape[0]['users']} × {shape[1]} × {shape[2]}",
                proven,
                f"{max(s.gap for s in found):.3%}",
                f"{pooled:.3%}",
            )
        )
    header = ("Users × τ × U", "Proven", "Largest gap", "By the pooled bound alone")
    show("exact on massive, 0/1, with 10 s each", header, rows)
    save_table("large_cells", header, rows)


def massive(seed):
    warm_up()
    rows = []
    for problem in families.family("massive", 1, seed):
        weights = "agnostic" if problem.weights.max() == 1 else "aware"
        quick, patient, (value, _) = (
            solve(problem, time_limit=1),
            solve(problem, time_limit=10),
            textbook(problem),
        )
        name = f"{problem.n_users} × {problem.n_groups} × {problem.group_sizes[0]}, {weights}"
        rows.append((name, f"{quick.value:.7g}", f"{value:.7g}", f"{quick.gap:.3%}", f"{patient.gap:.3%}"))
    show(
        "auto on massive",
        ("Users × τ × U", "`auto`, 1 s", "Textbook, 10 s", "Gap at 1 s", "Gap at 10 s"),
        rows,
    )


def pmed(seed):
    solve(datasets.pmed(2)[0], "exact")
    pbp_pmedian(datasets.pmed(1)[0])
    rows, ratios = [], []
    for number in datasets.PMED_COSTS:
        problem, published = datasets.pmed(number)
        (seconds, solution), (peer_seconds, peer) = (
            timed(solve, problem, "exact"),
            timed(pbp_pmedian, problem),
        )
        assert solution.status == "optimal" and solution.value == published == peer
        ratios.append(peer_seconds / seconds)
        rows.append((f"pmed{number}", duration(seconds), duration(peer_seconds), times(ratios[-1])))
    rows.append(("median", "", "", times(median(ratios))))
    header = ("Instance", "`exact`", "pbp-pmedian", "Speed-up")
    show("Published p-median optima", header, rows)
    save_table("pmed", header, rows)


def measured_tables(seed):
    rows = []
    solve(covsched.CoverageProblem(families.measured_table(60, seed, 99), 4, 8), "exact", 3)
    for users, n_groups, size, count in ((60, 4, 8, 20), (100, 8, 10, 8)):
        tables = (families.measured_table(users, seed, index) for index in range(count))
        problems = [covsched.CoverageProblem(table, n_groups, size) for table in tables]
        found = [solve(problem, "exact", 10) for problem in problems]
        pairs = list(zip(problems, found, strict=True))
        paper = [solve(problem, "gmc").value / solution.value for problem, solution in pairs]
        rows.append(
            (
                f"{users} × {n_groups} × {size}",
                f"{sum(s.status == 'optimal' for s in found)} of {count}",
                duration(median(s.runtime for s in found)),
                f"{mean(s.gap for s in found):.3%}",
                f"{mean(1 - s.value / covsched.upper_bound(p) for p, s in pairs):.3%}",
                f"{min(paper):.0%} to {max(paper):.0%}",
                f"{min(solve(p).value / s.value for p, s in pairs):.2%}",
            )
        )
    header = (
        "Users × τ × U",
        "Proven",
        "Median time",
        "Mean gap",
        "By the pooled bound",
        "`gmc`",
        "`auto`, worst",
    )
    show("Measured tables, with 10 s each", header, rows)
    save_table("measured_tables", header, rows)


def cut_bounds(seed):
    graphs = {
        f"19 × 10, {name}, drop {n}": families.pilots(19, 10, seed, n, name)
        for name in ("chordal", "leakage")
        for n in range(3)
    }
    for nodes, n_groups in ((40, 5), (40, 10), (100, 10)):
        graphs[f"{nodes} nodes, τ = {n_groups}, additive"] = families.cell_free_graph(
            nodes, n_groups, seed, 0
        )
    graphs["100 nodes, τ = 10, cosines"] = families.cell_free_graph(100, 10, seed, 0, additive=False)
    graphs |= {f"g05_60.{n}, τ = 5": datasets.graph("maxcut", f"g05_60.{n}", 5) for n in range(3)}
    found = {name: solve(graph, "exact", 10) for name, graph in graphs.items()}
    rows = [(name, f"{s.least_uncut / s.uncut:.3f}") for name, s in found.items()]
    show("The bound on the uncut weight after 10 s", ("Graph", "Share of the answer's"), rows)


def slowest_certificate(problems, limit):
    """The longest time that `write_certificate` takes under this limit, with the problem's name."""
    runs = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for name, problem in problems.items():
            write = partial(covsched.write_certificate, f"{folder}/proof.json", problem, solve(problem))
            write(time_limit=0.1)  # loads the kernels
            runs.append((timed(write, time_limit=limit)[0], name))
    return "{:.2f} s ({})".format(*max(runs))


def time_limits(seed):
    warm_up()
    coverage = {f"massive {p.n_users}": p for p in families.family("massive", 1, seed)[1::2]}
    coverage["crowd"] = families.family("crowd", 1, seed)[1]
    coverage["100,000 users"] = covsched.CoverageProblem(
        families.sparse_weights(100_000, 4096, True, seed), 16, 25
    )
    cuts = {
        "7 × 8 pilots": families.pilots(7, 8, seed, 0),
        "19 × 10 pilots": families.pilots(19, 10, seed, 0),
        "signed graph of 3,000 nodes": families.random_graph(3000, 300, seed, signed=True),
        "dense graph of 300 nodes": families.cell_free_graph(300, 3, seed, 0, additive=False),
    }
    others = {
        "7 cells of 100 users": covsched.RateProblem(
            covsched.Drop(covsched.Radio(cells=7, users=100), seed).signatures.powers, 10, 5
        )
    }
    for (users, n_groups), model, objective in itertools.product(
        ((200, 10), (1500, 20)), ("lsfd", "mr"), ("sum", "min")
    ):
        gains = covsched.cell_free_gains(users, seed=seed)
        others[f"{users} cell-free users, {model}, {objective}"] = covsched.PilotProblem(
            gains, n_groups, snr_db=114, model=model, objective=objective
        )
    rows = []
    for method in ("auto", "local-search", "pipage", "max-cut", "exact", "cp-sat", "cbc"):
        worst = []
        for limit in (0.1, 1):
            runs = []
            for name, problem in (coverage | cuts | others).items():
                try:
                    solve(problem, method, 0.1)  # large instances reach kernels that warm_up does not compile
                    runs.append((timed(solve, problem, method, limit)[0], name))
                except covsched.InputError:  # too large, or not for this kind
                    continue
            worst.append("{:.2f} s ({})".format(*max(runs)))
        rows.append((f"`{method}`", *worst))
    certified = {
        "7 × 10 pilots": families.pilots(7, 10, seed, 0),
        "dense graph of 24 nodes": families.cell_free_graph(24, 3, seed, 0, additive=False),
        "crowd": coverage["crowd"],
    }
    rows.append(("`write_certificate`", *(slowest_certificate(certified, limit) for limit in (0.1, 1))))
    header = ("Method", "Limit 0.1 s", "Limit 1 s")
    show("Longest run under a time limit", header, rows)
    save_table("time_limits", header, rows)


def certificates(seed):
    covsched.verify(drops=3, seed=seed + 1, certify=True)
    plain, _ = timed(covsched.verify, drops=500, seed=seed)
    seconds, result = timed(covsched.verify, drops=500, seed=seed, certify=True)
    assert result.sound
    counts = (f"{result.certified[kind]:,}" for kind in ("optimal", "bound"))
    header = ("Certified optimal", "A bound only", "`verify`", "With `--certify`", "Ratio")
    show(
        "Certificates on 500 drops of paper",
        header,
        [(*counts, duration(plain), duration(seconds), times(seconds / plain))],
    )
