"""Every benchmark of docs/findings/performance.md, each beside its peer in one run. Keep the machine idle."""

import argparse
import os
import platform
import secrets
import sys

from covsched.harness.engine.description import versions
from experiments.benchmarks import built, cell_free, exact, heuristics, rate, simulation, stalls
from experiments.benchmarks.certificates import cut_certificates
from experiments.benchmarks.constrained import constrained
from experiments.benchmarks.dense_cuts import dense_cuts
from experiments.benchmarks.many_setups import many_setups
from experiments.benchmarks.sparse_cuts import sparse_cuts
from experiments.benchmarks.worst_cases import worst_cases

PUBLIC_DATA = (
    sparse_cuts,
    dense_cuts,
    cut_certificates,
    exact.pmed,
    exact.cut_bounds,
    heuristics.local_search,
    heuristics.threaded_annealing,
    built.built_models,
    constrained,
)
PARTS = {
    part.__name__: part
    for part in (
        *(
            exact.proofs,
            exact.stages,
            exact.pilot_reach,
            exact.massive_proofs,
            exact.massive,
            exact.measured_tables,
            exact.certificates,
            exact.time_limits,
            built.large_built_models,
            *PUBLIC_DATA,
        ),
        *(stalls.stalls, heuristics.greedy, heuristics.scaling, heuristics.long_matrices),
        *(rate.rate_cost, rate.rate_optima, rate.rate_scaling, rate.joint_cost),
        *(cell_free.cell_free, cell_free.cell_free_models, cell_free.cell_free_reach),
        *(cell_free.cell_free_listing, cell_free.threaded_pilots),
        *(worst_cases, many_setups),
        *(simulation.radio, simulation.links, simulation.start_up, simulation.workers, simulation.memory),
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="fresh by default")
    arguments = parser.parse_args()
    print(f"Seed {arguments.seed}; {os.cpu_count()} cores, {platform.machine()}; {versions()}")
    for name in arguments.only:
        if PARTS[name] in PUBLIC_DATA and not os.environ.get("COVSCHED_REFERENCE_DIR"):
            print(f"\nSkipping {name}: COVSCHED_REFERENCE_DIR is not set.")
        else:
            sys.argv[1:] = ["--only", name, "--seed", str(arguments.seed)]  # which its table's row will name
            PARTS[name](arguments.seed)
